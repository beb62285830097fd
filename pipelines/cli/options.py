"""Arguments and options that several commands share."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from schemas.errors import SettingsError

# Wide enough for any market, and narrow enough that a day's neighbours exist in every calendar library.
YEARS = range(1900, 2200)


def parse_day(text: str) -> date:
    """Read a day as the command line gives it."""
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"'{text}' is not a day such as 2025-01-15") from None
    if day.year not in YEARS:
        raise typer.BadParameter(f"{text} is not between the years {YEARS[0]} and {YEARS[-1]}")
    return day


def _day(flag: str, text: str) -> Any:
    return typer.Option(flag, parser=parse_day, metavar="YYYY-MM-DD", help=text, show_default=False)


Folder = Annotated[Path, typer.Argument(metavar="FOLDER", help="The market folder.", show_default=False)]
Day = Annotated[date | None, _day("--day", "One day.")]
RequiredDay = Annotated[date, _day("--day", "The day.")]
FromDay = Annotated[date | None, _day("--from", "First day of a range.")]
ToDay = Annotated[date | None, _day("--to", "Last day of a range, inclusive.")]
Scenario = Annotated[str, typer.Option("--scenario", metavar="NAME", help="The scenario.")]
AllScenarios = Annotated[bool, typer.Option("--all-scenarios", help="Take `base` and every other scenario.")]
Workers = Annotated[
    int | None,
    typer.Option("--workers", min=1, metavar="N", help="Processes that compute days. By default, as many as help."),
]
Cluster = Annotated[
    str | None, typer.Option("--cluster", metavar="ADDRESS", help="Compute days on this Dask scheduler's workers.")
]


def chosen_scenarios(scenario: str, all_scenarios: bool) -> list[str] | None:
    """Give the scenarios asked for; None means all."""
    if all_scenarios and scenario != "base":
        raise SettingsError("Give either --scenario or --all-scenarios, but not both.")
    return None if all_scenarios else [scenario]


def require_scenarios(folder: Path, *names: str) -> None:
    """Refuse a name that neither the store nor the settings know."""
    from pipelines import questions

    questions.require_scenarios(folder, *names)


def day_range(day: date | None, from_day: date | None, to_day: date | None) -> tuple[date | None, date | None]:
    """Give the first and last day asked for; None leaves that end open."""
    if day is not None and (from_day is not None or to_day is not None):
        raise SettingsError("Give either --day, or --from and --to, but not both.")
    if from_day is not None and to_day is not None and from_day > to_day:
        raise SettingsError(f"--from {from_day} is after --to {to_day}.")
    return (from_day, to_day) if day is None else (day, day)
