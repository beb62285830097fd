"""The command that writes the views to files."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal

import typer

from pipelines.cli import output
from pipelines.cli.options import (
    Day,
    Folder,
    FromDay,
    Scenario,
    ToDay,
    chosen_scenarios,
    day_range,
    require_scenarios,
)
from schemas.errors import SettingsError
from schemas.wording import counted

Format = Literal["csv", "parquet", "xlsx", "duckdb"]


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


COMMANDS: list[Callable[..., None]] = [export]
