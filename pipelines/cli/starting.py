"""The commands that start a market and check its files."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

from pipelines.cli import output
from pipelines.cli.options import (
    AllScenarios,
    Day,
    Folder,
    FromDay,
    Scenario,
    ToDay,
    chosen_scenarios,
    day_range,
)

if TYPE_CHECKING:
    import pandas as pd

MOST_SHOWN = 60  # files, warnings or faults


def init(
    folder: Folder,
    from_plants: Annotated[
        bool, typer.Option("--from-plants", help="For a market with no bids: only plants, fuel prices and load.")
    ] = False,
    topics: Annotated[
        list[str] | None,
        typer.Option("--with", metavar="TOPIC", help="Add the templates of plants, grid, balancing or coupling."),
    ] = None,
) -> None:
    """Start a market folder: commented settings and empty input templates.

    Files that are already there are left as they are.

    \b
    Examples:
      rynok init my-market
      rynok init my-market --from-plants --with grid
    """
    from market_io.templates import write_templates
    from schemas.settings import SETTINGS_FILE

    written = write_templates(folder, from_plants=from_plants, topics=topics or ())
    needed = "fill in units, fuel_prices and load in input/" if from_plants else "put your orders in input/"
    output.note(f"{folder} is ready. Edit market.toml, {needed}, and run `rynok run {folder}`.")
    if from_plants and folder / SETTINGS_FILE not in written:
        output.warn(
            'market.toml was there already. It needs supply = "units" and demand = "load_forecast" under [dam].'
        )


def validate(
    folder: Folder,
    day: Day = None,
    from_day: FromDay = None,
    to_day: ToDay = None,
    scenario: Scenario = "base",
    all_scenarios: AllScenarios = False,
    files: Annotated[
        bool, typer.Option("--files", help="Print only what each file was read as, however many there are.")
    ] = False,
) -> None:
    """Read and check the inputs, and show what each file was read as. Nothing is stored.

    \b
    Example:
      rynok validate my-market
    """
    first, last = day_range(day, from_day, to_day)
    scenarios = chosen_scenarios(scenario, all_scenarios)
    from pipelines.validation import validate_market

    with output.progress("Reading files") as reading, output.progress("Checking days") as checking:
        found = validate_market(folder, scenarios, first, last, reading=reading, checking=checking)
    if files:
        _print_frame(found.files)
    else:
        _print_files(found.files[found.files["notes"] != "no rows"])
        if len(found.tables):
            _print_frame(found.tables)
    for tell, messages in ((output.warn, found.warnings), (output.error, found.faults)):
        for message in messages[:MOST_SHOWN]:
            tell(message)
        if hidden := messages[MOST_SHOWN:]:
            output.note(f"{len(hidden):,} more not shown. Check a shorter range to see them.")
    output.note(found.verdict)
    if not found:
        raise typer.Exit(1)


def _print_files(files: "pd.DataFrame") -> None:
    """A program reads one table from standard output, so there the files go with the messages."""
    if len(files) > MOST_SHOWN:  # daily files differ only in their numbers, and one that differs otherwise stands out
        names, notes = (files[column].str.replace(r"\d+", "", regex=True) for column in ("file", "notes"))
        alike = files.groupby([names, notes, "table", "zones", "left_out"])["rows"]
        others = (alike.transform("size") - 1).map(lambda count: f" and {count:,} like it" if count else "")
        files = files.assign(file=files["file"] + others)[alike.cumcount() == 0]
    if output.on_terminal() and len(files):
        _print_frame(files.head(MOST_SHOWN).loc[:, (files != "").any()])
    for file in () if output.on_terminal() else files.head(MOST_SHOWN).to_dict("records"):
        facts = [f"{name} {file[name]}" for name in ("table", "days", "zones", "rows") if file["table"] and file[name]]
        facts += [f"left out {file['left_out']}"] if file["left_out"] else []
        output.note(f"{file['file']}: {'; '.join(filter(None, [*facts, file['notes']]))}")
    if len(files) > MOST_SHOWN:
        output.note(f"{len(files) - MOST_SHOWN:,} more files not shown. --files lists all.")


def _print_frame(frame: "pd.DataFrame") -> None:
    output.print_table(list(frame.columns), frame.itertuples(index=False))


COMMANDS: list[Callable[..., None]] = [init, validate]
