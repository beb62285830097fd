"""The command that compares two scenarios."""

from collections.abc import Callable
from typing import Annotated, Literal

import typer

from pipelines.cli.options import (
    Day,
    Folder,
    FromDay,
    ToDay,
    day_range,
    require_scenarios,
)

Grouping = Literal["total", "hour", "day", "month", "year", "unit", "line"]


def compare(
    folder: Folder,
    a: Annotated[str, typer.Argument(metavar="A", help="The scenario to compare with, often `base`.")],
    b: Annotated[str, typer.Argument(metavar="B", help="The other scenario, or a sweep. Changes are B less A.")],
    day: Day = None,
    from_day: FromDay = None,
    to_day: ToDay = None,
    by: Annotated[Grouping | None, typer.Option(help="Print one table, with every measure, and no digest.")] = None,
    units: Annotated[int, typer.Option(min=0, metavar="N", help="How many winners, and losers, to list.")] = 5,
) -> None:
    """Compare two scenarios, or one with a sweep: prices, welfare, flows and balancing.

    Redirected, it prints CSV.

    \b
    Examples:
      rynok compare demo-market no_reserves base
      rynok compare demo-market base isolated --by hour > by-hour.csv
    """
    first, last = day_range(day, from_day, to_day)
    from pipelines.cli._comparison import print_comparison
    from pipelines.what_if import compare_in

    require_scenarios(folder, a, b)
    groupings = [] if by in (None, "unit", "line") else [str(by)]
    print_comparison(folder, compare_in(folder, a, b, first, last, units=units, groupings=groupings), by)


COMMANDS: list[Callable[..., None]] = [compare]
