"""The few figures that lead the report, and the sentences on what happened."""

from dataclasses import dataclass
from typing import Any

from market_io.analysis.backtest import EXACT
from market_io.analysis.line_costs import line_costs_query
from market_report.scope import Columns, Scope
from market_report.sections.imbalances import zone_costs_query
from market_report.wording import long_day, share
from schemas.wording import counted, number, short


@dataclass(frozen=True)
class Figure:
    """A leading figure. `value` is exact, and `text` is what the page prints."""

    key: str
    label: str
    value: float | None
    text: str
    unit: str = ""
    note: str = ""
    alarm: bool = False

    @property
    def is_price(self) -> bool:
        """Whether it needs its cents."""
        return self.unit.endswith("/MWh")


def totals(scope: Scope) -> dict[str, Any]:
    """Total the range, and say which parts of a market it has."""
    summed = [
        "welfare",
        "congestion_rent",
        "traded_mwh",
        "constraint_cost",
        "imbalance_cost",
        "net_constraint_cost",
        "net_imbalance_cost",
    ]
    (found,) = scope.records(
        f"""FROM (
            SELECT {", ".join(f"sum({name}) AS {name}" for name in summed)}, max(gap) AS gap,
                sum(mean_price * traded_mwh) / nullif(sum(traded_mwh), 0) AS mean_price
            FROM {scope.view("daily_summary")}
        ), (SELECT count(*) AS checks, count(*) FILTER (NOT passed) AS failed FROM {scope.view("checks")}),
        (SELECT count(*) AS warnings FROM {scope.view("warnings")}),
        (SELECT count(*) AS published, count(*) FILTER (in_range) AS in_range, avg(abs(error)) AS error
            FROM {scope.view("backtest")}),
        (SELECT count(*) > 0 AS dam, min(price) AS lowest, max(price) AS highest,
            sum(unserved_mw * hours) AS unserved_mwh FROM {scope.timed("dam_prices")}),
        (SELECT sum(abs(unresolved_mw) * hours) AS unresolved_mwh, bool_or(up_mw + down_mw > 0) AS moved,
            sum(price * hours) / sum(hours) FILTER (price IS NOT NULL) AS imbalance_price,
            bool_or(price_given) AS imbalance_price_given FROM {scope.timed("bm_d_results")}),
        (SELECT count(*) AS scored, count(*) FILTER ({EXACT}) AS exact FROM {scope.view("balancing_backtest")}),
        (SELECT -sum(payment) AS imbalance_receipts FROM {scope.view("party_settlement")}),
        (SELECT count(*) > 0 AS auction, sum(payment) AS auction_revenue, sum(awarded_mw * hours) AS awarded_mwh,
            sum(volume_mw * hours) AS asked_mwh FROM {scope.timed("capacity_awards")})"""
    )
    found["operators"] = scope.records(zone_costs_query(scope))
    found["lines"] = scope.records(line_costs_query(scope.scenario, scope.days)) if scope.has("bm_d1_nodes") else []
    found["borders"] = scope.has("dam_flows")
    found["network"] = found["borders"] or scope.has("dam_regions")
    found["imbalance_prices"] = not found["dam"] and found["imbalance_price"] is not None
    found["balancing"] = bool(
        found["moved"]
        or found["unresolved_mwh"]
        or scope.has("mandatory_units")
        or scope.has("bm_d1_results", "up_mw + down_mw > 0 OR unresolved_mw <> 0")
    )
    return found


def figures(found: dict[str, Any], shown: dict[str, bool], currency: str) -> list[Figure]:
    """Give the leading figures of the parts of a market that are `shown`."""

    def money(key: str, label: str, note: str) -> Figure:
        return Figure(key, label, found[key] or 0, short(found[key] or 0), currency, note)

    listed = []
    if shown["dam"]:
        price = found["mean_price"]
        text, note = ("–", "nothing was bought") if price is None else (number(price, 2), "weighted by energy bought")
        listed.append(Figure("mean_price", "Mean price", price, text, f"{currency}/MWh", note))
        listed.append(money("welfare", "Welfare", f"on {short(found['traded_mwh'])} MWh traded"))
    if shown["borders"] or found["congestion_rent"]:
        listed.append(money("congestion_rent", "Congestion rent", "on the whole network"))
    if shown["imbalance_prices"] and (price := found["imbalance_price"]) is not None:
        note = "averaged over time" + ", as given" * bool(found["imbalance_price_given"])
        listed.append(Figure("imbalance_price", "Imbalance price", price, number(price, 2), f"{currency}/MWh", note))
    if shown["balancing"]:
        costs = [("constraint_cost", "Cost of constraints")] * shown["dam"] + [("imbalance_cost", "Cost of imbalances")]
        for key, label in costs:
            listed.append(money(key, label, f"{_largest_share(found, key)}{short(found[f'net_{key}'])} net of refunds"))
    if not shown["dam"] and found["imbalance_receipts"] is not None:
        listed.append(money("imbalance_receipts", "Paid by parties", "for their imbalances, net"))
    if shown["auction"] and not shown["dam"]:
        awarded, asked = found["awarded_mwh"] or 0, found["asked_mwh"] or 0
        listed.append(
            Figure("awarded_mwh", "Capacity awarded", awarded, short(awarded), "MWh", f"of {short(asked)} bid for")
        )
        listed.append(money("auction_revenue", "Paid for capacity", "on all borders"))
    if found["published"]:
        matched, note = 100 * found["in_range"] / found["published"], f"{found['in_range']:,} of {found['published']:,}"
        listed.append(Figure("in_range", "Published prices in range", matched, share(matched), "", note))
    elif found["scored"]:
        matched, note = 100 * found["exact"] / found["scored"], f"{found['exact']:,} of {found['scored']:,}, to 0.01"
        what = "short and long" if found["imbalance_price_given"] else "balancing"  # what is given is never scored
        listed.append(Figure("exact", f"Published {what} prices met", matched, share(matched), "", note))
    failed = found["failed"]
    text = f"{failed:,} failed" if failed else "All passed"
    note = f"{counted(found['checks'], 'check')}, {counted(found['warnings'], 'warning')}"
    return [*listed, Figure("failed_checks", "Checks", failed, text, "", note, alarm=failed > 0)]


def _largest_share(found: dict[str, Any], cost: str) -> str:
    """A total over several operators is no one's bill, so name the one that bears most."""
    paying = [operator for operator in found["operators"] if abs(operator[cost]) >= 0.005]
    if len(paying) < 2:
        return ""
    most = max(paying, key=lambda operator: operator[cost])
    return f"{most['regulation_zone']} bears {short(most[cost])}. In all, "


def story(
    scope: Scope, found: dict[str, Any], zones: Columns, borders: Columns, clocks: dict[str, list[str]], currency: str
) -> str:
    """Say what happened."""
    if not found["dam"]:
        return " ".join(["There are no day-ahead orders.", *_other_markets(scope, found, currency)])
    means = sorted(zip(zones["mean_price"], zones["zone"], strict=True))
    (low, cheapest), (high, dearest) = means[0], means[-1]
    unit = f"{currency}/MWh"
    if high - low < 0.005:
        sentences = [f"The baseload price was {number(low, 2)} {unit}{' in every zone' * (len(means) > 1)}."]
    else:
        ends = f"{number(low, 2)} {unit} in {cheapest} to {number(high, 2)} in {dearest}"
        sentences = [f"Baseload prices ran from {ends}."]
    if found["highest"] > found["lowest"]:
        sentences.append(_peak(scope, found["highest"], len(means), clocks))
    if found["borders"]:
        sentences.append(_congestion(borders))
    if found["lines"] and (line := found["lines"][0])["cost"] > 0:
        sentences.append(f"{line['kind'].capitalize()} {line['name']} cost most in redispatch.")
    return " ".join(sentences)


def _other_markets(scope: Scope, found: dict[str, Any], currency: str) -> list[str]:
    sentences = []
    if found["auction"]:
        awarded, asked = short(found["awarded_mwh"] or 0), short(found["asked_mwh"] or 0)
        sentences.append(f"The capacity auction awarded {awarded} of the {asked} MWh bid for.")
    (balanced,) = scope.records(
        f"""SELECT sum(up_mw * hours) AS up_mwh, sum(down_mw * hours) AS down_mwh, min(price) AS low, max(price) AS high
        FROM {scope.timed("bm_d_results")}"""
    )
    if found["moved"]:
        sentences.append(
            f"Balancing took {short(balanced['up_mwh'])} MWh up and {short(balanced['down_mwh'])} MWh down."
        )
    if balanced["low"] is not None:
        ends = f"{number(balanced['low'], 2)} to {number(balanced['high'], 2)} {currency}/MWh"
        sentences.append(f"The imbalance price ranged from {ends}.")
    return sentences


def _peak(scope: Scope, highest: float, zone_count: int, clocks: dict[str, list[str]]) -> str:
    (peak,) = scope.records(
        f"""SELECT day, period, list(zone ORDER BY zone) AS zones, count(*) OVER () AS periods
        FROM {scope.view("dam_prices")} WHERE price >= {highest!r} - 1e-6
        GROUP BY day, period ORDER BY day, period LIMIT 1"""
    )
    zones = peak["zones"]
    where = (
        " and ".join(zones) if len(zones) < 3 else "every zone" if len(zones) == zone_count else f"{len(zones)} zones"
    )
    when = f"on {long_day(peak['day'])} at {clocks[str(peak['day'])][peak['period'] - 1]}"
    verb = "peaked at" if peak["periods"] == 1 else "first reached its peak of"
    return f"The price {verb} {number(highest, 2)}{f' in {where}' * (zone_count > 1)} {when}."


def _congestion(borders: Columns) -> str:
    full, a, b = max(zip(borders["full_pct"], borders["a"], borders["b"], strict=True))
    if not full:
        return "No border was full."
    ends = f"between {a} and {b}"
    which = f"The most congested border, {ends}," if len(borders["a"]) > 1 else f"The border {ends}"
    return f"{which} was full {share(full)} of the time."


def cautions(found: dict[str, Any]) -> list[str]:
    """Say what a reader must know before trusting the totals."""
    listed = []
    if found["unserved_mwh"]:
        listed.append(
            f"{short(found['unserved_mwh'])} MWh of price-taking demand went unserved in the day-ahead market."
        )
    if found["unresolved_mwh"]:
        listed.append(f"Balancing offers could not cover {short(found['unresolved_mwh'])} MWh of shortage or surplus.")
    if overloaded := [line for line in found["lines"] if line["overload_left_mwh"] >= 0.005]:
        worst = max(overloaded, key=lambda line: line["overload_left_mwh"])
        left = short(sum(line["overload_left_mwh"] for line in overloaded))
        listed.append(
            f"Redispatch could not make the grid secure: {left} MWh of overload is left, "
            f"most on {worst['kind']} {worst['name']}."
        )
    if (found["gap"] or 0) > 1e-6:
        listed.append(f"A day's welfare may be up to {100 * found['gap']:.2g}% below the best possible.")
    return listed
