"""The commands that question stored results: explain, compare, backtest and export."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal

import typer

from pipelines.cli import output
from pipelines.cli.options import (
    Day,
    Folder,
    FromDay,
    RequiredDay,
    Scenario,
    ToDay,
    chosen_scenarios,
    day_range,
    require_scenarios,
)
from schemas.errors import SettingsError
from schemas.wording import counted

Grouping = Literal["total", "hour", "day", "month", "year", "unit"]
Format = Literal["csv", "parquet", "xlsx", "duckdb"]


def explain(
    folder: Folder,
    day: RequiredDay,
    period: Annotated[int, typer.Option(metavar="P", help="The period of the day, from 1.", show_default=False)],
    zone: Annotated[str | None, typer.Option(metavar="Z", help="Explain this zone's price.")] = None,
    unit: Annotated[str | None, typer.Option(metavar="U", help="Follow this unit through every stage.")] = None,
    scenario: Scenario = "base",
) -> None:
    """Say why this price, or why this unit ran, down to file and row.

    \b
    Examples:
      rynok explain demo-market --day 2021-01-04 --period 18 --zone BEI
      rynok explain demo-market --day 2021-01-04 --period 4 --unit IPS-gas-01
    """
    if (zone is None) == (unit is None):
        raise SettingsError("Give either --zone or --unit.")
    from market_io.analysis.explain import explain_price, explain_unit
    from market_io.store import read_store
    from pipelines.cli.analysis_output import print_sections

    require_scenarios(folder, scenario)
    with read_store(folder) as connection:
        question = explain_unit if zone is None else explain_price
        sections = question(connection, folder, scenario, day, period, zone or unit or "")
    print_sections(sections)


def compare(
    folder: Folder,
    a: Annotated[str, typer.Argument(metavar="A", help="The scenario to compare with, often `base`.")],
    b: Annotated[str, typer.Argument(metavar="B", help="The other scenario. Changes are B less A.")],
    day: Day = None,
    from_day: FromDay = None,
    to_day: ToDay = None,
    by: Annotated[Grouping | None, typer.Option(help="Print one table, with every measure, and no digest.")] = None,
    units: Annotated[int, typer.Option(min=0, metavar="N", help="How many winners, and losers, to list.")] = 5,
) -> None:
    """Compare two scenarios: prices, welfare, flows and balancing, by hour, month, year and unit.

    \b
    Examples:
      rynok compare demo-market no_reserves base
      rynok compare demo-market base isolated --by hour > by-hour.csv
    """
    first, last = day_range(day, from_day, to_day)
    from market_io.analysis.compare import compare_scenarios
    from market_io.store import read_store
    from pipelines.cli.analysis_output import print_comparison, print_frame

    require_scenarios(folder, a, b)
    with read_store(folder) as connection:
        comparison = compare_scenarios(connection, a, b, first, last, units=units)
    if by is None:
        print_comparison(comparison)
    else:
        print_frame(comparison.units if by == "unit" else comparison.by(by), f"{b} (b) against {a} (a), by {by}")
    for note in comparison.notes:
        output.warn(note)


def backtest(
    folder: Folder,
    day: Day = None,
    from_day: FromDay = None,
    to_day: ToDay = None,
    scenario: Scenario = "base",
    worst: Annotated[int, typer.Option(min=0, metavar="N", help="Worst periods to list; 0 leaves one table.")] = 10,
) -> None:
    """Score the prices against the published ones, by zone, and list the worst periods.

    Exact means within 0.01. In range means between price_low and price_high, within 0.01.

    \b
    Example:
      rynok backtest my-market --from 2025-04-01 --to 2025-04-10
    """
    first, last = day_range(day, from_day, to_day)
    from market_io.analysis.backtest import score_prices
    from market_io.store import read_store
    from pipelines.cli.analysis_output import print_scores

    require_scenarios(folder, scenario)
    with read_store(folder) as connection:
        scores = score_prices(connection, scenario, first, last, worst=worst)
    print_scores(scores)


def export(
    folder: Folder,
    out: Annotated[
        Path, typer.Argument(metavar="OUT", help="A folder, or for xlsx and duckdb a file.", show_default=False)
    ],
    day: Day = None,
    from_day: FromDay = None,
    to_day: ToDay = None,
    kind: Annotated[Format | None, typer.Option("--format", help="By default OUT's ending, else csv.")] = None,
    view: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this view; may be repeated.")] = None,
    scenario: Scenario = "base",
    all_scenarios: Annotated[bool, typer.Option("--all-scenarios", help="Every scenario that has results.")] = False,
) -> None:
    """Write the views as CSV or Parquet files, an Excel workbook or a DuckDB file.

    \b
    Examples:
      rynok export demo-market results --format csv
      rynok export demo-market prices.xlsx --view dam_prices --day 2021-01-04
    """
    first, last = day_range(day, from_day, to_day)
    chosen = chosen_scenarios(scenario, all_scenarios)
    from market_io.export import FORMATS, export_views

    ending = out.suffix.lower().removeprefix(".")
    if kind and ending in FORMATS and ending != kind and not out.is_dir():
        raise SettingsError(f"{out} ends in .{ending}, but --format is {kind}. Change one of them.")
    require_scenarios(folder, scenario)
    with output.progress("Exporting") as show:
        done = export_views(
            folder,
            out,
            kind or (ending if ending in FORMATS else "csv"),
            scenario=None if chosen is None else scenario,
            first=first,
            last=last,
            views=view or (),
            progress=show,
        )
    place = done.files[0] if len(done.files) == 1 else out
    views = counted(len(done.row_counts), "view")
    output.note(f"Wrote {sum(done.row_counts.values()):,} rows of {views} to {place}.")


COMMANDS: list[Callable[..., None]] = [explain, compare, backtest, export]
