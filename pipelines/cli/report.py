"""The command that writes the HTML report."""

from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli import output
from pipelines.cli.options import Day, Folder, FromDay, Scenario, ToDay, day_range, parse_day, require_scenarios
from schemas.calendar import every_day


def report(
    folder: Folder,
    day: Day = None,
    from_day: FromDay = None,
    to_day: ToDay = None,
    scenario: Scenario = "base",
    compare: Annotated[
        str | None, typer.Option(metavar="B", help="A second scenario. Changes are B less --scenario.")
    ] = None,
    detail: Annotated[
        list[str] | None,
        typer.Option(
            metavar="DAYS",
            help="Days whose curves and merit orders to include: D or D..D, with commas or given again. "
            "By default all of up to ten days, else the notable ones.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="By default, under FOLDER/reports. FILE.xlsx is a workbook.")
    ] = None,
) -> None:
    """Write one HTML file that works offline, or a workbook, and print its path.

    \b
    Examples:
      rynok report demo-market
      rynok report demo-market --compare isolated --out isolated.html
      rynok report demo-market --out week.xlsx
      rynok report demo-market --detail 2021-01-02,2021-01-04..2021-01-06
    """
    first, last = day_range(day, from_day, to_day)
    days = None if detail is None else {day for text in detail for span in text.split(",") for day in _days(span)}
    from market_report import write_report

    require_scenarios(folder, scenario, *([] if compare is None else [compare]))
    with output.progress("Writing the report") as show:
        path = write_report(
            folder, first, last, scenario=scenario, compare=compare, detail=days, out=out, progress=show
        )
    typer.echo(path)


def _days(span: str) -> list[date]:
    start, dots, end = span.partition("..")
    first = parse_day(start.strip())
    last = parse_day(end.strip()) if dots else first
    if first > last:
        raise typer.BadParameter(f"{first} is after {last}", param_hint="--detail")
    return every_day(first, last)


COMMANDS: list[Callable[..., None]] = [report]
