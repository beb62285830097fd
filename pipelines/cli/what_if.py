"""The command that asks "what if" in one line."""

from collections.abc import Callable
from typing import Annotated, Any

import typer

from pipelines.cli import output
from pipelines.cli.options import Day, Folder, FromDay, ToDay, Workers, day_range
from schemas.errors import SettingsError


def _repeated(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, show_default=False)


def what_if(
    folder: Folder,
    name: Annotated[str, typer.Argument(metavar="NAME", help="A name for the scenario.", show_default=False)],
    outage: Annotated[
        list[str] | None, _repeated("--outage", "UNIT", "The unit is out, and buys back what it sold ahead.")
    ] = None,
    demand: Annotated[str | None, typer.Option(metavar="FACTOR", help="Multiply load and buy orders.")] = None,
    scale: Annotated[list[str] | None, _repeated("--scale", "TABLE.COLUMN=FACTOR", "Multiply a column.")] = None,
    add: Annotated[list[str] | None, _repeated("--add", "TABLE.COLUMN=AMOUNT", "Add to a column.")] = None,
    new_values: Annotated[
        list[str] | None, _repeated("--set", "TABLE.COLUMN=VALUE", "Set a column, or a setting such as dam.price_cap.")
    ] = None,
    drop: Annotated[list[str] | None, _repeated("--drop", "TABLE", "Remove rows of a table.")] = None,
    where: Annotated[
        list[str] | None, _repeated("--where", "COLUMN=VALUES", "Change only rows with one of these values.")
    ] = None,
    periods: Annotated[str | None, typer.Option(metavar="18-21", help="Change only these periods.")] = None,
    day: Day = None,
    from_day: FromDay = None,
    to_day: ToDay = None,
    units: Annotated[int, typer.Option(min=0, metavar="N", help="How many winners, and losers, to list.")] = 5,
    workers: Workers = None,
) -> None:
    """Save a scenario under scenarios/NAME/, run it, and compare it with `base`.

    Options may be repeated and combined. One number may be a list (100,200) or FIRST:LAST:STEP (100:1000:100), which
    makes a sweep: a scenario NAME@VALUE for each. A range of days limits the change, the run and the comparison.

    \b
    Examples:
      rynok what-if demo-market dear_coal --scale orders.price=1.2 --where technology=coal
      rynok what-if demo-market trip --outage IPS-nuclear-01 --from 2021-01-01 --to 2021-01-07
      rynok what-if demo-market growth --demand 1.02,1.05
    """
    first, last = day_range(day, from_day, to_day)
    from market_io.saved_scenarios import define_scenario, names_in
    from pipelines.cli._comparison import print_comparison
    from pipelines.cli._terminal import watched
    from pipelines.what_if import run_what_if

    wanted: dict[str, list[str]] = {}
    for column, values in _pairs("--where", where):
        wanted.setdefault(column, []).extend(names_in(values))
    definition = define_scenario(
        outage=[unit for text in outage or () for unit in names_in(text)],
        demand=demand,
        scale=_once_each("--scale", scale),
        add=_once_each("--add", add),
        set=_once_each("--set", new_values),
        drop=drop or (),
        where=wanted,
        periods=periods or (),
        first=first,
        last=last,
    )
    with watched() as shown:
        asked = run_what_if(folder, name, definition, first, last, units=units, workers=workers, **shown)
    output.note(f"Saved as {asked.path}.")
    print_comparison(folder, asked.comparison)
    if asked.summary.failures or asked.summary.faults:
        raise typer.Exit(1)


def _pairs(flag: str, given: list[str] | None) -> list[tuple[str, str]]:
    pairs = [text.partition("=") for text in given or ()]
    for key, sign, _ in pairs:
        if not sign:
            raise SettingsError(f"{flag} takes NAME=VALUE, but '{key}' has no '='.")
    return [(key.strip(), value.strip()) for key, _, value in pairs]


def _once_each(flag: str, given: list[str] | None) -> dict[str, str]:
    keys = [key for key, _ in _pairs(flag, given)]
    for key in (key for key in keys if keys.count(key) > 1):
        raise SettingsError(f"{flag} names {key} twice. For a sweep, list the values: {key}=1,2.")
    return dict(_pairs(flag, given))


COMMANDS: list[Callable[..., None]] = [what_if]
