"""Which published days a question covers."""

from collections.abc import Sequence
from datetime import date

from market_io.store import catalog
from market_io.store.connection import Connection, literal
from schemas.errors import RynokError, SettingsError
from schemas.sweeps import MEMBER_MARK, member_value
from schemas.wording import counted, describe_days


def published_days(connection: Connection, scenario: str, first: date | None, last: date | None) -> list[date]:
    """List a scenario's published days in a range, or say that there are none."""
    query = f"SELECT day FROM days WHERE scenario = {literal(scenario)} ORDER BY day"
    every = [day for (day,) in connection.execute(query).fetchall()]
    if days := [day for day in every if (first or date.min) <= day <= (last or date.max)]:
        return days
    remedy = f"`rynok run FOLDER --scenario {scenario}` computes them, and `rynok status` shows days that failed."
    if not every:
        refuse_sweep(connection, scenario)
        raise RynokError(f"Scenario {scenario} has no published days. {remedy}")
    asked = f"on {first}" if first == last else f"from {first or 'its start'} to {last or 'its end'}"
    raise RynokError(f"Scenario {scenario} has no published results {asked}; it has {describe_days(every)}. {remedy}")


def members_of(connection: Connection, name: str) -> list[str]:
    """Give the stored members of a sweep, from the least value up. Any other name stands for itself."""
    stored = catalog.scenarios(connection)
    members = sorted((scenario for scenario in stored if scenario.startswith(name + MEMBER_MARK)), key=member_value)
    return [name] * (name in stored or not members) + members


def refuse_sweep(connection: Connection, name: str) -> None:
    """Refuse a sweep's name where a question is about one scenario."""
    if name not in (members := members_of(connection, name)):
        raise SettingsError(f"'{name}' is a sweep, and this takes one scenario. Name a member, such as {members[0]}.")


def count_days(days: Sequence[date]) -> str:
    """Say how many days these are, and which."""
    return f"{counted(len(days), 'day')} ({describe_days(days)})"
