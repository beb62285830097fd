"""How a comparison is laid out: a digest for a person at a terminal, and CSV with fixed columns for a program."""

from __future__ import annotations

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from pipelines.cli import output
from pipelines.cli._frames import print_frame, print_frames
from schemas.errors import SettingsError

if TYPE_CHECKING:
    import pandas as pd

    from market_io.analysis.compare import Comparison
    from market_io.analysis.sweep import SweepComparison

MOST_ZONE_COLUMNS = 5
MOST_MONTHS = 24
MOST_LINES = 5
HEADER_WIDTH = 11
# The measures that the CSV gives for each zone or border, and not only for the whole market.
_ITEMISED = ("mean_price", "weighted_price", "net_export", "largest_swing", "equal_prices")
_MONEY = ["welfare", "constraint_cost", "imbalance_cost"]


def print_comparison(folder: Path, comparison: Comparison | SweepComparison, by: str | None = None) -> None:
    """Print the digest, or with `by` one table in full, and then the cautions."""
    from market_io.analysis.digest import lead_sentence
    from market_io.analysis.identity import synthetic_note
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
    for note in synthetic_note(folder):
        output.note(note)
    for note in comparison.notes:
        output.warn(note)


def _print_in_full(comparison: Comparison | SweepComparison, by: str) -> None:
    from market_io.analysis.compare import Comparison

    if by != "line":
        frame = comparison.units if by == "unit" else comparison.by(by)
    elif isinstance(comparison, Comparison):
        frame = comparison.lines
    else:
        raise SettingsError(f"--by line compares two scenarios. Name a member of the sweep {comparison.b}.")
    if output.on_terminal() and frame.empty:
        output.say(f"There is nothing to show by {by}: none differs, or the market has none.")
        return
    if output.on_terminal():
        sides = {"a": comparison.a, "b": comparison.b, "change": "change"}
        frame = _row_per_figure(frame) if by == "line" else frame
        frame = frame.rename(columns=lambda name: _with_scenario(name, sides))
    print_frame(frame, f"{comparison.b} against {comparison.a}, by {by}")


def _row_per_figure(lines: pd.DataFrame) -> pd.DataFrame:
    """Side by side, a line's figures would take three screens' width."""
    import pandas as pd

    figures = [column.removesuffix("_a") for column in lines.columns if column.endswith("_a")]
    rows = [
        (line["kind"], line["name"], figure, *(line[f"{figure}_{side}"] for side in ("a", "b", "change")))
        for line in lines.to_dict("records")
        for figure in figures
    ]
    return pd.DataFrame(rows, columns=["kind", "name", "figure", "a", "b", "change"])


def _with_scenario(column: str, sides: dict[str, str]) -> str:
    figure, _, side = column.rpartition("_")
    return f"{figure}\n{sides[side]}".strip() if side in sides else column


def _print_digest(comparison: Comparison | SweepComparison) -> None:
    from market_io.analysis.compare import Comparison
    from market_io.analysis.digest import dearest_lines, main_changes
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
    headers = ["Unit", "Zone", f"Change in surplus, {comparison.currency}", "Change in net output, MWh"]
    _print_for_people("Units that gain and lose most", units.set_axis(headers, axis=1), comparison.currency)
    lines = dearest_lines(comparison).head(MOST_LINES)
    _print_for_people("Lines that cause the most redispatch", lines, comparison.currency, one_scale=True)
    output.note(f"--by total, hour, day, month, year{', line' * bool(len(lines))} or unit gives every figure.")


def _in_millions(row: tuple, currency: str) -> list:
    label, unit, *figures, per_cent = row
    if unit == currency and any(abs(figure) >= 1e6 for figure in figures):
        unit, figures = f"m {currency}", [figure / 1e6 for figure in figures]
    return [label, unit, *figures, per_cent]


def _print_for_people(title: str, table: pd.DataFrame, currency: str, *, one_scale: bool = False) -> None:
    """Give large money in millions, and put each header's unit on a line of its own."""
    is_large = [str(header).endswith(f", {currency}") and column.abs().max() >= 1e6 for header, column in table.items()]
    columns, headers = [], []
    for (header, column), own_is_large in zip(table.items(), is_large, strict=True):
        name, _, unit = str(header).partition(", ")
        large = own_is_large or (one_scale and unit == currency and any(is_large))
        columns.append(column / 1e6 if large else column)
        lines = [*textwrap.wrap(name, HEADER_WIDTH, break_long_words=False), f"m {unit}" if large else unit]
        headers.append("\n".join(filter(None, lines)))
    if len(table):
        output.print_table(headers, zip(*columns, strict=True), title=title)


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
    print_frames(*(("", table) for table in (*tables, comparison.lines)))
