"""The command that compares two scenarios."""

from collections.abc import Callable
from typing import Annotated, Literal

import typer

from pipelines.cli import output
from pipelines.cli.options import (
    Day,
    Folder,
    FromDay,
    ToDay,
    day_range,
    require_scenarios,
)

Grouping = Literal["total", "hour", "day", "month", "year", "unit"]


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


COMMANDS: list[Callable[..., None]] = [compare]
