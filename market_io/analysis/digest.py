"""What people read first of a comparison: a sentence, and the few changes that matter, in the trade's words."""

import pandas as pd

from market_io.analysis.compare import Comparison
from market_io.analysis.measures import LABELS, PRICES, WHOLE_MARKET
from market_io.analysis.sweep import SweepComparison
from schemas.rules.changes import show_value
from schemas.wording import listed, number, short

MOST_ZONES = 5
LEAST_CHANGE = 0.005
_NO_MARKET = "On these days the scenarios have no market in common."
_ALWAYS = ("weighted_price", "welfare", "constraint_cost", "imbalance_cost")
_IF_CHANGED = (
    *("buyer_surplus", "seller_surplus", "congestion_rent"),
    *("imbalance_price", "imbalance_receipts", "unserved", "uncovered", "capacity_revenue"),
)
# How a sentence names each measure. `balancing` is the cost of both stages.
_SUBJECTS = {
    "weighted_price": "the mean price",
    "welfare": "welfare",
    "balancing": "the cost of balancing",
    "imbalance_price": "the imbalance price",
    "price_short": "the short price",
    "price_long": "the long price",
    "imbalance_receipts": "what parties pay",
    "capacity_revenue": "what is paid for capacity",
}


def lead_sentence(comparison: Comparison | SweepComparison) -> str:
    """Say what the second scenario changes, or how the market responds over a sweep."""
    if isinstance(comparison, SweepComparison):
        return _sweep_sentence(comparison)
    totals = comparison.by("total").dropna(subset="change")
    whole = totals[totals["item"] == WHOLE_MARKET].set_index("measure")["change"]
    if not (moves := _moves(whole, comparison.currency)):
        return _NO_MARKET
    text = f"From {comparison.a} to {comparison.b}, {moves}."
    zones, hours = _moved_zones(totals), _moved_hours(comparison)
    if len(zones) and totals["item"][totals["measure"] == "mean_price"].nunique() > 2:
        change = number(zones["change"].iloc[0], 2, signed=True)
        text += f" The baseload price moves most in {zones['item'].iloc[0]}: {change} {comparison.currency}/MWh."
    if len(hours) > 1 and hours.abs().max() - hours.abs().min() >= LEAST_CHANGE:
        hour = hours.abs().idxmax()
        text += f" The mean price moves most at {hour}: {number(hours[hour], 2, signed=True)}."
    return text


def main_changes(comparison: Comparison | SweepComparison) -> pd.DataFrame:
    """Give the table that goes with `lead_sentence`, with headers for people.

    For two scenarios, it has a row for each measure that matters and a column for each scenario. For a sweep, it has a
    row for the scenario that it is compared with, and then one for each value.
    """
    if isinstance(comparison, SweepComparison):
        return _sweep_rows(comparison)
    totals = comparison.by("total")
    whole = totals[totals["item"] == WHOLE_MARKET]
    changed = whole["measure"].isin([*_IF_CHANGED, *_beyond_the_dam(whole.set_index("measure")["change"])]) & (
        whole["change"].abs() >= LEAST_CHANGE
    )
    whole, zones = whole[whole["measure"].isin(_ALWAYS) | changed], _moved_zones(totals).head(MOST_ZONES)
    rows = pd.concat([whole[:1], zones, whole[1:]], ignore_index=True)
    label = rows["measure"].map(LABELS) + (", " + rows["item"]).where(rows["item"] != WHOLE_MARKET, "")
    table = pd.concat([label, rows[["unit", "a", "b", "change", "change_pct"]]], axis=1)
    return table.set_axis(["Measure", "Unit", comparison.a, comparison.b, "Change", "Change, %"], axis=1)


def _moved_zones(totals: pd.DataFrame) -> pd.DataFrame:
    zones = totals[(totals["measure"] == "mean_price") & (totals["item"] != WHOLE_MARKET)]
    return zones[zones["change"].abs() >= LEAST_CHANGE].sort_values("change", key=abs, ascending=False, kind="stable")


def _moved_hours(comparison: Comparison) -> pd.Series:
    hours = comparison.by("hour")
    prices = hours[(hours["measure"] == "weighted_price") & (hours["item"] == WHOLE_MARKET)]
    return prices.set_index("span")["change"].dropna()


def _beyond_the_dam(change: pd.Series) -> list[str]:
    """Give the measures that tell the story where the day-ahead market stays the same, or there is none."""
    moved = set(change.index[change.abs() >= LEAST_CHANGE])
    if moved & {"weighted_price", "welfare"}:
        return []
    prices = ["imbalance_price"] if "imbalance_price" in moved else ["price_short", "price_long"]
    return [measure for measure in (*prices, "imbalance_receipts", "capacity_revenue") if measure in moved]


def _moves(change: pd.Series, currency: str) -> str:
    """Put the changes of the whole market's measures in words: what moves, then what stays."""
    told = {measure: change[measure] for measure in ("weighted_price", "welfare") if measure in change}
    balancing = change.get("constraint_cost", 0) + change.get("imbalance_cost", 0)
    if abs(balancing) >= LEAST_CHANGE or (not told and "imbalance_cost" in change):
        told["balancing"] = balancing
    told |= {measure: change[measure] for measure in _beyond_the_dam(change)}
    if not told and "capacity_revenue" in change:
        told["capacity_revenue"] = 0
    moves = [_moved(measure, size, currency) for measure, size in told.items() if abs(size) >= LEAST_CHANGE]
    if not (same := [_SUBJECTS[measure] for measure, size in told.items() if abs(size) < LEAST_CHANGE]):
        return listed(moves) if moves else ""
    staying = f"{listed(same)} {'stay' if len(same) > 1 else 'stays'} the same"
    return f"{listed(moves)}, while {staying}" if moves else staying


def _moved(measure: str, change: float, currency: str) -> str:
    amount = f"{number(abs(change), 2)} {currency}/MWh" if measure in PRICES else f"{short(abs(change))} {currency}"
    return f"{_SUBJECTS[measure]} {'rises' if change > 0 else 'falls'} by {amount}"


def _sweep_sentence(sweep: SweepComparison) -> str:
    totals = sweep.by("total").dropna(subset="change")
    whole = totals[totals["item"] == WHOLE_MARKET]
    if whole.empty:
        return _NO_MARKET
    ends = []
    for value in dict.fromkeys((whole["value"].min(), whole["value"].max())):
        change = whole[whole["value"] == value].set_index("measure")["change"]
        moves = _moves(change, sweep.currency) if change.abs().max() >= LEAST_CHANGE else "nothing changes"
        ends.append(f"At {show_value(value)}, {moves}.")
    return " ".join([f"The sweep {sweep.b} varies the {sweep.what}, and is compared with {sweep.a}.", *ends])


def _sweep_rows(sweep: SweepComparison) -> pd.DataFrame:
    totals, response = sweep.by("total"), sweep.response
    whole = totals[totals["item"] == WHOLE_MARKET].drop_duplicates("measure").set_index("measure")
    table = {"Scenario": [sweep.a, *response["scenario"]]}
    beyond = _beyond_the_dam(
        totals[totals["item"] == WHOLE_MARKET].groupby("measure")["change"].agg(lambda own: own.abs().max())
    )
    for measure in (*_ALWAYS, *beyond, "unserved", "uncovered"):
        if measure in whole.index:
            figures = [whole["a"][measure], *response[measure]]
            if measure == "welfare":  # price takers, valued at the cap, make its level meaningless
                table[f"Change in welfare, {sweep.currency}"] = [0.0, *response["welfare_change"]]
            elif measure in (*_ALWAYS, *beyond) or any(figure >= LEAST_CHANGE for figure in figures):
                table[f"{LABELS[measure]}, {whole['unit'][measure]}"] = figures
    return pd.DataFrame(table)


def dearest_lines(comparison: Comparison) -> pd.DataFrame:
    """Give the lines and sections by the redispatch that they cause, with headers for people."""
    costs = [
        f"{name}, {comparison.currency}" for name in (f"Cost in {comparison.a}", f"Cost in {comparison.b}", "Change")
    ]
    lines = comparison.lines[["name", "cost_a", "cost_b", "cost_change", "overload_left_mwh_change"]]
    return lines.set_axis(["Line or section", *costs, "Change in overload left, MWh"], axis=1)
