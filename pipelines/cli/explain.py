"""The command that says why a number is what it is."""

from collections.abc import Callable
from typing import Annotated

import typer

from pipelines.cli.options import (
    Folder,
    RequiredDay,
    Scenario,
    require_scenarios,
)
from schemas.errors import SettingsError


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


COMMANDS: list[Callable[..., None]] = [explain]
