"""The command that says why a number is what it is."""

import logging
from collections.abc import Callable
from typing import Annotated

import typer

from pipelines.cli import output
from pipelines.cli.options import (
    Folder,
    RequiredDay,
    Scenario,
    require_scenarios,
)


def explain(
    folder: Folder,
    day: RequiredDay,
    period: Annotated[int, typer.Option(metavar="P", help="The period of the day, from 1.", show_default=False)],
    zone: Annotated[str | None, typer.Option(metavar="Z", help="Explain this zone's price.")] = None,
    unit: Annotated[str | None, typer.Option(metavar="U", help="Follow this unit through every stage.")] = None,
    line: Annotated[
        str | None, typer.Option(metavar="L", help="Who loads this line or section, and who relieves it.")
    ] = None,
    party: Annotated[
        str | None, typer.Option(metavar="NAME", help="Trace this party's or group's imbalance bill.")
    ] = None,
    scenario: Scenario = "base",
) -> None:
    """Say why a price, a schedule, a flow or a bill is what it is, down to file and row.

    With --verbose it adds the hashes of the run and of each file cited.

    \b
    Examples:
      rynok explain demo-market --day 2021-01-04 --period 18 --zone BEI
      rynok explain demo-market --day 2021-01-04 --period 4 --unit IPS-gas-01
    """
    from market_io.analysis import explain as analysis
    from market_io.store import read_store

    require_scenarios(folder, scenario)
    verbose = logging.getLogger("rynok").isEnabledFor(logging.DEBUG)
    with read_store(folder) as connection:
        sections = analysis.explain(
            connection, folder, scenario, day, period, with_hashes=verbose, zone=zone, unit=unit, line=line, party=party
        )
    for place, section in enumerate(sections):
        output.say(("\n" if place else "") + section.title)
        for paragraph in section.paragraphs:
            output.say("  - " + "\n    ".join(output.wrapped(paragraph, margin=4)))


COMMANDS: list[Callable[..., None]] = [explain]
