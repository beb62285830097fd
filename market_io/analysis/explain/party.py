"""The explanation of a party's imbalance bill in one period."""

from market_io.analysis.explain.evidence import Evidence, Row, Section, mw, number
from market_io.analysis.explain.imbalance import describe_imbalance, describe_party_price
from market_io.store.catalog import in_range
from market_io.store.connection import literal
from schemas.errors import SettingsError
from schemas.rules.section import describe_unknown
from schemas.wording import counted

MOST_MEMBERS_SHOWN = 10
_BILLED_AS = "coalesce(balancing_group, party)"
_LARGEST_FIRST = "abs(metered_mw - contracted_mw - balancing_mw) DESC, party"


def describe_party(evidence: Evidence, party: str) -> list[Section]:
    """Trace the bill of a party or a balancing group to its rows, and to the offer that set its price."""
    _require_known(evidence, party)
    title = f"Party {party}, {evidence.when()}"
    rows = evidence.rows("input_party_volumes", f"{literal(party)} IN (party, balancing_group)")
    accounts = sorted({(row.zone, row.balancing_group or row.party) for row in rows})
    bills = [evidence.rows("party_settlement", zone=zone, party=name)[0] for zone, name in accounts]
    if not bills:
        return [Section(title, ["It has no volumes in this period, and so no bill."])]
    sections = [Section(title, [_describe_bill(evidence, party, bill) for bill in bills])]
    for bill in bills:
        place = f" in {bill.zone}" if len(bills) > 1 else ""
        sections.append(Section(f"Volumes{place}", _describe_members(evidence, party, bill)))
        prices = [] if bill.price is None else [describe_party_price(evidence, bill.zone, short=bill.imbalance_mw < 0)]
        sections.append(Section(f"The price{place}", [*prices, describe_imbalance(evidence, bill.zone)]))
    return [*sections, Section("The whole day", [_describe_day(evidence, bill) for bill in bills])]


def _require_known(evidence: Evidence, party: str) -> None:
    scope = in_range(evidence.scenario, evidence.day, evidence.day)
    query = f"SELECT DISTINCT unnest([party, {_BILLED_AS}]) FROM input_party_volumes WHERE {scope} ORDER BY 1"
    names = [name for (name,) in evidence.connection.execute(query).fetchall()]
    if not names:
        raise SettingsError(f"{evidence.day} has no parties. Put a party_volumes table in input/, and run it again.")
    if party not in names:
        hint = describe_unknown(party, names, "party")
        if len(names) > MOST_MEMBERS_SHOWN and not hint.endswith("?"):
            hint = f"{describe_unknown(party, names[:MOST_MEMBERS_SHOWN], 'party')}, ..."
        raise SettingsError(f"{evidence.day}: {hint}")


def _position(imbalance_mw: float) -> str:
    return "in balance" if imbalance_mw == 0 else f"{mw(abs(imbalance_mw))} {'long' if imbalance_mw > 0 else 'short'}"


def _transfer(evidence: Evidence, payment: float) -> str:
    return f"{'receives' if payment > 0 else 'pays'} {evidence.money(abs(payment))}"


def _describe_bill(evidence: Evidence, party: str, bill: Row) -> str:
    subject = "It" if bill.party == party else f"It is billed through its balancing group, {bill.party}. That"
    opening = f"{subject} was {_position(bill.imbalance_mw)} in zone {bill.zone}"
    if bill.imbalance_mw == 0:
        return f"{opening}, and pays nothing."
    if bill.payment is None:
        return f"{opening}. The period has no price, so the bill is blank."
    energy = f"{number(abs(bill.imbalance_mw) * evidence.hours)} MWh"
    return f"{opening}. For {energy} at {evidence.price(bill.price)} it {_transfer(evidence, bill.payment)}."


def _describe_members(evidence: Evidence, party: str, bill: Row) -> list[str]:
    members = evidence.rows(
        "input_party_volumes",
        f"{_BILLED_AS} = {literal(bill.party)}",
        f"party = {literal(party)} DESC, {_LARGEST_FIRST}",
        zone=bill.zone,
    )
    paragraphs = [_describe_volumes(evidence, row) for row in members[:MOST_MEMBERS_SHOWN]]
    if rest := members[MOST_MEMBERS_SHOWN:]:
        together = _position(round(sum(map(_imbalance_mw, rest)), 3))
        paragraphs.append(f"The rest, {counted(len(rest), 'member')}, were {together} together{evidence.cite(rest)}.")
    if len(members) > 1:
        paragraphs.append(f"The members net, which leaves {bill.party} {_position(bill.imbalance_mw)}.")
    return paragraphs


def _imbalance_mw(row: Row) -> float:
    return float(round(round(row.metered_mw, 3) - round(row.contracted_mw, 3) - round(row.balancing_mw, 3), 3))


def _describe_volumes(evidence: Evidence, row: Row) -> str:
    contracted = f"{'sold' if row.contracted_mw >= 0 else 'bought'} {mw(abs(row.contracted_mw))}"
    metered = f"{'injected' if row.metered_mw >= 0 else 'took'} {mw(abs(row.metered_mw))}"
    instructed = f", was told to go {mw(abs(row.balancing_mw))} {'up' if row.balancing_mw > 0 else 'down'},"
    return (
        f"{row.party} {contracted} net{instructed * bool(row.balancing_mw)} and {metered}{evidence.cite([row])}, "
        f"so it was {_position(_imbalance_mw(row))}."
    )


def _describe_day(evidence: Evidence, bill: Row) -> str:
    bills = evidence.of_day("party_settlement", zone=bill.zone, party=bill.party)
    short_mwh, long_mwh = (sum(max(sign * row.imbalance_mw, 0) for row in bills) * evidence.hours for sign in (-1, 1))
    unpriced = sum(row.payment is None for row in bills)
    return (
        f"In zone {bill.zone}, {bill.party} was short by {number(short_mwh)} MWh and long by {number(long_mwh)} MWh, "
        f"and {_transfer(evidence, sum(row.payment or 0 for row in bills))} net"
        + (f", leaving out {counted(unpriced, 'period')} with no price." if unpriced else ".")
    )
