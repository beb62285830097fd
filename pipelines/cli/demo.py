"""The command that shows Rynok at work on a synthetic market."""

import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli import output

MOST_DAYS = 36_500


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="A new folder, or an earlier demo's.")] = Path(
        "demo-market"
    ),
    days: Annotated[int, typer.Option(min=1, max=MOST_DAYS, metavar="N", help="Days, from 2021-01-01.")] = 7,
    base_only: Annotated[bool, typer.Option("--base-only", help="Leave the scenarios for a later run.")] = False,
) -> None:
    """Write a synthetic market shaped like Ukraine and its neighbours, run it, and write its report.

    Run again, it adds what is missing and changes nothing that is there but the setting last_day.

    \b
    Examples:
      rynok demo
      rynok demo one-year --days 365 --base-only
    """
    from pipelines.cli._terminal import watched
    from pipelines.cli.running import print_summary
    from pipelines.demo.conditions import FROST_DAY
    from pipelines.demo.folder import write_demo
    from pipelines.launch import run_market

    with output.progress("Writing synthetic bids") as show:
        first, last = write_demo(folder, days, show)
    output.note(f"{folder} holds a synthetic market, {first} to {last}. None of its bids is real.")
    with watched() as shown:
        summary = run_market(folder, ["base"] if base_only else None, first, last, **shown)
    print_summary(folder, summary)
    if not summary.ok:
        raise typer.Exit(1)

    from market_report import write_report

    if last >= FROST_DAY:
        output.note(f"The demand unserved on {FROST_DAY} is part of the story: on that frosty evening a cap binds.")
    name = shlex.quote(str(folder))
    commands = (
        f"explain {name} --day {first} --period 18 --zone BEI",
        f"run {name} --all-scenarios" if base_only else f"compare {name} no_reserves base",
        f"what-if {name} dear_coal --scale orders.price=1.2 --where technology=coal",
    )
    output.note("Try next:" + "".join(f"\n  rynok {command}" for command in commands))
    output.note(f"Open the report: {write_report(folder)}")


COMMANDS: list[Callable[..., None]] = [demo]
