"""The explanation of a line or a section in one period: its flows, who loads it and who relieves it."""

from collections import defaultdict
from collections.abc import Iterable

from market_io.analysis.explain.evidence import MW, PRICE, Evidence, Row, Section, mw, number
from market_io.analysis.explain.grid import describe_limit, percent
from market_io.store.catalog import in_range
from schemas.errors import SettingsError
from schemas.input_rules import suggest
from schemas.wording import counted, listed

MOST_UNITS_NAMED = 5


def describe_line(evidence: Evidence, name: str) -> list[Section]:
    """Follow a line, or a section if no line has this name, through the stages of a period."""
    if given := evidence.rows("input_lines", line=name):
        title = f"Line {name}, {evidence.when()}"
        if not (flows := evidence.rows("line_flows", line=name)):
            return [Section(title, [f"It is out of service{evidence.cite(given)}, and carries nothing."])]
        row, limits = flows[0], evidence.rows("grid_limits", line=name)
        opening = _describe_line_flows(evidence, given[0], row)
    elif flows := evidence.rows("section_flows", section=name):
        title, row = f"Section {name}, {evidence.when()}", flows[0]
        opening, limits = _describe_section_flows(evidence, row), evidence.rows("grid_limits", section=name)
    else:
        raise _unknown(evidence, name)
    binding = max(limits, key=lambda limit: limit.before_mw - limit.limit_mw, default=None)
    outage = binding.outage if binding else _overloading_outage(row) if given else None
    flow_mw, effect = _effects(evidence, name, outage, is_line=bool(given))
    # Loading runs with the DAM's flow, and relief against the limit that binds.
    along = -1 if flow_mw < 0 else 1
    pressed = binding.sign if binding else along
    loading, pressure = ({unit: sign * share for unit, share in effect.items()} for sign in (along, pressed))
    after = "" if outage is None else f", if line {outage} trips"
    sections = [
        Section(title, opening),
        Section(f"Who loads it after the DAM{after}", _describe_loading(evidence, abs(flow_mw), loading)),
        Section(f"Who relieves it{after}", _describe_relief(evidence, pressure)),
        Section("What it costs", _describe_cost(evidence, row, limits)),
    ]
    return [section for section in sections if section.paragraphs]


def _unknown(evidence: Evidence, name: str) -> SettingsError:
    scope = in_range(evidence.scenario, evidence.day, evidence.day)
    query = f"SELECT line FROM input_lines WHERE {scope} UNION SELECT section FROM input_sections WHERE {scope}"
    if not (names := sorted(known for (known,) in evidence.connection.execute(query).fetchall())):
        return SettingsError(f"{evidence.day} has no grid. That needs the tables `nodes` and `lines`.")
    hint = suggest(name, names, "The view line_flows lists them.")
    return SettingsError(f"Period {evidence.period} of {evidence.day} has no line or section '{name}'. {hint}")


def _describe_line_flows(evidence: Evidence, given: Row, row: Row) -> list[str]:
    kind = "a controllable link" if given.reactance is None else f"a line of reactance {given.reactance:.6g}"
    limit = "no limit" if row.limit_mw is None else f"a limit of {mw(row.limit_mw)}"
    if row.emergency_limit_mw != row.limit_mw:
        limit += f", and {mw(row.emergency_limit_mw)} after a trip"
    paragraphs = [f"It is {kind} from {row.from_node} to {row.to_node}, with {limit}{evidence.cite([given])}."]
    for stage, flow_mw, outage, after_trip_mw, overload_mw in (
        ("the DAM", row.dam_flow_mw, row.dam_worst_outage, row.dam_outage_flow_mw, row.dam_overload_mw),
        ("BM(D-1)", row.bm_d1_flow_mw, row.worst_outage, row.outage_flow_mw, row.overload_mw),
        ("BM(D)", row.bm_d_flow_mw, None, None, row.bm_d_overload_mw),
    ):
        toward = f" toward {row.to_node if flow_mw > 0 else row.from_node}" if abs(flow_mw) > MW else ""
        text = f"After {stage} it carries {mw(abs(flow_mw))}{toward}{_share(flow_mw, row.limit_mw, 'limit')}."
        if after_trip_mw is not None:
            share = _share(after_trip_mw, row.emergency_limit_mw, "emergency limit")
            text += f" If line {outage} tripped, it would carry {mw(abs(after_trip_mw))}{share}."
        paragraphs.append(text + _overload(overload_mw))
    return paragraphs


def _describe_section_flows(evidence: Evidence, row: Row) -> list[str]:
    members = evidence.of_day("input_sections", section=row.section)
    lines = listed(f"{member.line}{' (reversed)' if member.sign < 0 else ''}" for member in members)
    bounds = [
        f"{word} {mw(bound)}"
        for word, bound in (("at least", row.min_mw), ("at most", row.max_mw))
        if bound is not None
    ]
    given = evidence.cite(evidence.rows("input_section_limits", section=row.section))
    limit = f"It must be {listed(bounds)}{given}." if bounds else "It has no limit in this period."
    return [
        f"Its flow is the sum over {lines}{evidence.cite(members)}. {limit}",
        f"After the DAM it carries {mw(row.dam_flow_mw)}.{_overload(row.dam_overload_mw)}",
        f"After BM(D-1) it carries {mw(row.bm_d1_flow_mw)}.{_overload(row.overload_mw)}",
        f"After BM(D) it carries {mw(row.bm_d_flow_mw)}.{_overload(row.bm_d_overload_mw)}",
    ]


def _share(flow_mw: float, limit_mw: float | None, kind: str) -> str:
    return f", {percent(flow_mw, limit_mw)} of its {kind}" if limit_mw else ""


def _overload(overload_mw: float) -> str:
    return f" Its overload is {mw(overload_mw)}." if overload_mw > MW else ""


def _overloading_outage(row: Row) -> str | None:
    """Give the trip under which a line is overloaded most after the DAM, if a trip makes it worse."""
    intact_mw = 0.0 if row.limit_mw is None else max(abs(row.dam_flow_mw) - row.limit_mw, 0)
    return row.dam_worst_outage if row.dam_overload_mw > intact_mw + MW else None


def _effects(evidence: Evidence, name: str, outage: str | None, *, is_line: bool) -> tuple[float, dict[str, float]]:
    """Give the flow after the DAM, and by unit what 1 MW for its zone's load adds to that."""
    from market_core.grid.shares import flow_shares  # late: other explanations need neither SciPy nor pandas

    scope = in_range(evidence.scenario, evidence.day, evidence.day)
    nodes, sections, lines = (
        evidence.connection.execute(f"SELECT {columns} FROM {view} WHERE {scope} {more}").df()
        for columns, view, more in (
            ("node, zone, load_share", "input_nodes", ""),
            ("section, line, sign", "input_sections", ""),
            ("line, from_node, to_node, reactance, in_service", "input_lines", f"AND period = {evidence.period}"),
        )
    )
    members = sections[sections["section"] == name]
    signs = {name: 1.0} if is_line else dict(zip(members["line"], members["sign"], strict=True))
    weights, by_node = flow_shares(nodes, lines, signs, outage)
    flow_mw = sum(weights.get(row.line, 0) * row.dam_flow_mw for row in evidence.rows("bm_d1_lines"))
    units = evidence.of_day("input_units", "node IS NOT NULL")
    return flow_mw, {row.unit: by_node[row.node] for row in units}


def _describe_loading(evidence: Evidence, flow_mw: float, effect: dict[str, float]) -> list[str]:
    schedule = evidence.rows("final_schedule")
    output_mw = _by_unit(
        (row.unit, (row.position_mw + row.dam_mw) * (1 if row.side == "sell" else -1)) for row in schedule
    )
    added_mw = {unit: volume_mw * effect.get(unit, 0) for unit, volume_mw in output_mw.items()}
    rest_mw = flow_mw - sum(added_mw.values())
    return [
        f"Of its {mw(flow_mw)}, each unit counts with what its schedule causes on the way to its zone's load.",
        *_name_largest("These add", added_mw, output_mw, 1),
        *_name_largest("These run against the flow, and take off", added_mw, output_mw, -1),
        *(
            [f"Exchanges between zones and the steering of links make up the other {mw(rest_mw)}."]
            * (abs(rest_mw) > MW)
        ),
    ]


def _describe_relief(evidence: Evidence, effect: dict[str, float]) -> list[str]:
    paragraphs = []
    for stage, view in (("BM(D-1)", "bm_d1_activations"), ("BM(D)", "bm_d_activations")):
        moves = evidence.rows(view)
        rise_mw = _by_unit((row.unit, row.volume_mw * (1 if row.direction == "up" else -1)) for row in moves)
        added_mw = {unit: volume_mw * effect.get(unit, 0) for unit, volume_mw in rise_mw.items()}
        paragraphs += _name_largest(f"In {stage}, these moves take off", added_mw, rise_mw, -1, signed=True)
        paragraphs += _name_largest(f"In {stage}, these moves add", added_mw, rise_mw, 1, signed=True)
    return paragraphs or ["No move of a unit in either balancing stage changes its flow."]


def _by_unit(volumes_mw: Iterable[tuple[str, float]]) -> dict[str, float]:
    totals_mw: dict[str, float] = defaultdict(float)
    for unit, volume_mw in volumes_mw:
        totals_mw[unit] += volume_mw
    return totals_mw


def _name_largest(
    opening: str, added_mw: dict[str, float], volume_mw: dict[str, float], sign: int, *, signed: bool = False
) -> list[str]:
    ranked = sorted((unit for unit in added_mw if sign * added_mw[unit] > MW), key=lambda u: (-abs(added_mw[u]), u))
    if not ranked:
        return []
    parts = []
    for unit in ranked[:MOST_UNITS_NAMED]:
        words = ("up by", "down by") if signed else ("producing", "taking")
        parts.append(f"{unit} {mw(abs(added_mw[unit]))} ({words[volume_mw[unit] < 0]} {mw(abs(volume_mw[unit]))})")
    if rest := ranked[MOST_UNITS_NAMED:]:
        parts.append(f"{counted(len(rest), 'other unit')} {mw(sum(abs(added_mw[unit]) for unit in rest))}")
    return [f"{opening} {mw(sum(abs(added_mw[unit]) for unit in ranked))}: {listed(parts)}."]


def _describe_cost(evidence: Evidence, row: Row, limits: list[Row]) -> list[str]:
    if not limits:
        relieved = " Moves for other limits relieved it." if row.dam_overload_mw > MW else ""
        return [f"It does not bind the redispatch, so a higher limit would save nothing.{relieved}"]
    paragraphs = [f"It binds the redispatch, because {describe_limit(evidence, limit)}." for limit in limits]
    if row.overload_mw > MW:
        paragraphs.append("No offers that help are left, so a higher limit would first lessen its overload.")
    elif abs(row.shadow_price) > PRICE:
        paragraphs.append(
            f"Its shadow price, the order value that 1 MW more limit would save, is {evidence.price(row.shadow_price)}."
        )
    share = sum(limit.cost_share for limit in limits)
    cost, net_cost = sum(limit.cost for limit in limits), sum(limit.net_cost for limit in limits)
    return [
        *paragraphs,
        f"{number(100 * share, 0, 1)}% of this period's redispatch falls to it: {evidence.money(cost)}, or "
        f"{evidence.money(net_cost)} net of refunds.",
    ]
