"""A list of numbers in a scenario makes it a sweep: one scenario for each number, named `NAME@NUMBER`."""

import math
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass
from functools import reduce
from operator import getitem
from typing import Any

from schemas.rules.changes import show_value

MEMBER_MARK = "@"
MOST_VALUES = 200
_VERBS = {"scale": "factor on", "add": "amount added to", "set": "value of"}

Keys = tuple[Any, ...]  # the way to a value inside a scenario's definition


@dataclass(frozen=True)
class Sweep:
    """The scenarios that one list of numbers stands for, from the least value up."""

    what: str  # what the values are, such as "amount added to capacities.capacity_mw"
    values: tuple[float, ...]
    members: tuple[str, ...]


def spell_out(name: str, definition: dict[str, Any]) -> tuple[Sweep | None, dict[str, dict[str, Any]]]:
    """Give a scenario's sweep, if it has one, and the definition of each scenario that it stands for."""
    found = [*_in_settings(definition), *_in_changes(definition.get("change", []))]
    if not found:
        return None, {name: definition}
    if len(found) > 1:
        lists = " and the ".join(what for _, what in found)
        raise ValueError(f"{name}: a scenario has at most one sweep, but the {lists} are lists")
    ((keys, what),) = found
    values = _checked(_parent(definition, keys)[keys[-1]], f"{name}: the sweep of the {what}")
    members = {}
    for value in values:
        member = members[f"{name}{MEMBER_MARK}{show_value(value)}"] = deepcopy(definition)
        _parent(member, keys)[keys[-1]] = value
    return Sweep(what, tuple(map(float, values)), tuple(members)), members


def member_value(scenario: str) -> float:
    """Give the value that a sweep's member stands for."""
    return float(scenario.rpartition(MEMBER_MARK)[2])


def _parent(definition: Any, keys: Keys) -> Any:
    return reduce(getitem, keys[:-1], definition)


def _checked(values: list[Any], sweep: str) -> list[Any]:
    if not 0 < len(values) <= MOST_VALUES:
        raise ValueError(f"{sweep} has {len(values):,} values; give from 1 to {MOST_VALUES}")
    for value in values:
        if not _is_number(value) or not math.isfinite(value):
            raise ValueError(f"{sweep} may list only numbers, not {value!r}")
        if values.count(value) > 1:
            raise ValueError(f"{sweep} lists {show_value(value)} twice")
    return sorted(values)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _in_settings(definition: dict[str, Any]) -> Iterator[tuple[Keys, str]]:
    for section, settings in definition.items():
        for key, value in settings.items() if isinstance(settings, dict) else ():
            by_first_day = value.items() if isinstance(value, dict) else ()
            for dated, given in (((), value), *(((first,), later) for first, later in by_first_day)):
                if key != "merge_zones" and isinstance(given, list) and any(map(_is_number, given)):
                    yield (section, key, *dated), f"value of {section}.{key}"


def _in_changes(changes: list[dict[str, Any]]) -> Iterator[tuple[Keys, str]]:
    for place, change in enumerate(changes):
        if isinstance(change.get("demand"), list):
            yield ("change", place, "demand"), "factor on demand"
        for verb, words in _VERBS.items():
            for column, value in change[verb].items() if isinstance(change.get(verb), dict) else ():
                if isinstance(value, list):
                    yield ("change", place, verb, column), f"{words} {change.get('table')}.{column}"
