"""The commands that start a market and check its files."""

from collections.abc import Callable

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


def init(folder: Folder) -> None:
    """Start a market folder: commented settings and empty input templates.

    Files that are already there are left as they are.

    \b
    Example:
      rynok init my-market
    """
    from market_io.templates import write_templates

    folder.mkdir(parents=True, exist_ok=True)
    write_templates(folder)
    output.note(f"{folder} is ready. Edit market.toml, put your orders in input/, and run `rynok run {folder}`.")


def validate(
    folder: Folder,
    day: Day = None,
    from_day: FromDay = None,
    to_day: ToDay = None,
    scenario: Scenario = "base",
    all_scenarios: AllScenarios = False,
) -> None:
    """Read and check the inputs, storing nothing.

    \b
    Example:
      rynok validate my-market
    """
    first, last = day_range(day, from_day, to_day)
    from pipelines.validation import validate_market

    if not validate_market(folder, chosen_scenarios(scenario, all_scenarios), first, last):
        raise typer.Exit(1)


COMMANDS: list[Callable[..., None]] = [init, validate]
