"""How a comparison is laid out: a digest for a person at a terminal, and CSV with fixed columns for a program."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pipelines.cli import output
from pipelines.cli._frames import print_frame, print_frames

if TYPE_CHECKING:
    import pandas as pd

    from market_io.analysis.compare import Comparison
    from market_io.analysis.sweep import SweepComparison

MOST_ZONE_COLUMNS = 5
MOST_MONTHS = 24
# The measures that the CSV gives for each zone or border, and not only for the whole market.
_ITEMISED = ("mean_price", "weighted_price", "net_export", "largest_swing", "equal_prices")
_MONEY = ["welfare", "constraint_cost", "imbalance_cost"]


def print_comparison(comparison: Comparison | SweepComparison, by: str | None = None) -> None:
    """Print the digest, or with `by` one table in full, and then the cautions."""
    from market_io.analysis.digest import lead_sentence
    from market_io.analysis.sweep import SweepComparison

    if by is not None:
        _print_in_full(comparison, by)
    elif output.on_terminal():
        output.say("\n".join(output.wrapped(lead_sentence(comparison))) + "\n")
        _print_digest(comparison)
    else:
        output.note(lead_sentence(comparison))
        if isinstance(comparison, SweepComparison):
            print_frame(comparison.response, "")
        else:
            _print_for_programs(comparison)
    for note in comparison.notes:
        output.warn(note)


def _print_in_full(comparison: Comparison | SweepComparison, by: str) -> None:
    frame = comparison.units if by == "unit" else comparison.by(by)
    if output.on_terminal():
        sides = {"a": comparison.a, "b": comparison.b}
        frame = frame.rename(columns=lambda name: _with_scenario(name, sides))
    print_frame(frame, f"{comparison.b} against {comparison.a}, by {by}")


def _with_scenario(column: str, sides: dict[str, str]) -> str:
    figure, _, side = column.rpartition("_")
    return f"{figure}\n{sides[side]}".strip() if side in sides else column


def _print_digest(comparison: Comparison | SweepComparison) -> None:
    from market_io.analysis.compare import Comparison
    from market_io.analysis.digest import main_changes
    from market_io.analysis.scope import count_days

    table, title = main_changes(comparison), f"Over {count_days(comparison.days)}"
    if not isinstance(comparison, Comparison):
        _print_for_people(title, table, comparison.currency)
        return
    rows = [_in_millions(row, comparison.currency) for row in table.itertuples(index=False)]
    output.print_table([*table.columns[:-1], "%"], rows, title=title)
    months = {day.replace(day=1) for day in comparison.days}
    if len(months) > 1:
        grouping = "month" if len(months) <= MOST_MONTHS else "year"
        _print_for_people(f"Change by {grouping}", _changes_by(comparison, grouping), comparison.currency)
    units = comparison.units[["unit", "zone", "surplus_change", "energy_mwh_change"]]
    headers = ["Unit", "Zone", f"Surplus, {comparison.currency}", "Net output, MWh"]
    _print_for_people("Units that gain and lose most", units.set_axis(headers, axis=1), comparison.currency)
    output.note("--by total, hour, day, month, year or unit gives every measure.")


def _in_millions(row: tuple, currency: str) -> list:
    label, unit, *figures, per_cent = row
    if unit == currency and any(abs(figure) >= 1e6 for figure in figures):
        unit, figures = f"m {currency}", [figure / 1e6 for figure in figures]
    return [label, unit, *figures, per_cent]


def _print_for_people(title: str, table: pd.DataFrame, currency: str) -> None:
    """Give large money in millions, and put each header's unit on a line of its own."""
    headers = []
    for header in table.columns:
        if large := header.endswith(f", {currency}") and table[header].abs().max() >= 1e6:
            table = table.assign(**{header: table[header] / 1e6})
        name, _, unit = header.partition(", ")
        lines = ["\n".join(name.rsplit(" ", 1)) if len(name) > 12 else name, "m " * int(large) + unit]
        headers.append("\n".join(filter(None, lines)))
    print_frames((title, table.set_axis(headers, axis=1)))


def _changes_by(comparison: Comparison, grouping: str) -> pd.DataFrame:
    from market_io.analysis.measures import LABELS, WHOLE_MARKET

    rows = comparison.by(grouping)
    rows = rows[(rows["item"] == WHOLE_MARKET) & rows["measure"].isin(["weighted_price", *_MONEY])]
    rows = rows.assign(header=rows["measure"].map(LABELS) + ", " + rows["unit"])
    table = rows.pivot(index="span", columns="header", values="change")[list(rows["header"].unique())]
    return table.rename_axis(grouping.capitalize()).reset_index()


def _print_for_programs(comparison: Comparison) -> None:
    """Print the totals, the main changes by hour, month and year, and the units. Scripts rely on these columns."""
    from market_io.analysis.measures import WHOLE_MARKET

    totals = comparison.by("total").drop(columns="span")
    tables = [totals[(totals["item"] == WHOLE_MARKET) | totals["measure"].isin(_ITEMISED)]]
    for grouping in ("hour", "month", "year"):
        rows = comparison.by(grouping).rename(columns={"span": grouping})
        prices = rows[rows["measure"] == "mean_price"].pivot(index=grouping, columns="item", values="change_pct")
        zones = [name for name in prices if name != WHOLE_MARKET]
        prices = prices[zones if len(zones) <= MOST_ZONE_COLUMNS else [WHOLE_MARKET]].add_suffix(" %")
        money = rows[rows["item"] == WHOLE_MARKET].pivot(index=grouping, columns="measure", values="change")
        tables.append(prices.join(money.reindex(columns=_MONEY), how="outer").rename_axis(grouping).reset_index())
    tables.append(comparison.units[["unit", "zone", "surplus_change", "net_change", "energy_mwh_change"]])
    print_frames(*(("", table) for table in tables))
