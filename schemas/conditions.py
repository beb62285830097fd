"""When a fact of a table holds. These are plain data, so the input cache can keep them and spare importing pandera."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from schemas.rules.day import DayRules

DottedSettings = Mapping[str, Any]  # a day's rules by dotted name, such as `dam.price_cap`


@dataclass(frozen=True)
class When:
    """Holds if all these settings have these values, and the market has all these tables."""

    settings: dict[str, Any] = field(default_factory=dict)
    tables: tuple[str, ...] = ()

    def __str__(self) -> str:
        terms = [f"{name} = {json.dumps(value)}" for name, value in self.settings.items()]
        return " and ".join(terms + ([f"the market has {' and '.join(self.tables)}"] if self.tables else []))


Condition = tuple[When, ...]  # holds if any of them does
ALWAYS: Condition = (When(),)
NEVER: Condition = ()


def as_condition(given: bool | When | Condition) -> Condition:
    """Give what a model declares in one form."""
    if isinstance(given, bool):
        return ALWAYS if given else NEVER
    return (given,) if isinstance(given, When) else tuple(given)


def holds(condition: Condition, settings: DottedSettings, tables: Collection[str]) -> bool:
    """Judge a condition by a day's settings and the tables that the market has."""
    return any(
        all(settings.get(name) == value for name, value in when.settings.items())
        and all(table in tables for table in when.tables)
        for when in condition
    )


def in_words(condition: Condition) -> str:
    """Spell a condition for a message or the manual."""
    return ", or ".join(map(str, condition))


def dotted(rules: DayRules) -> DottedSettings:
    """Give a day's rules by dotted name."""
    settings: dict[str, Any] = {}
    for name, value in rules:
        settings |= {f"{name}.{key}": own for key, own in value} if hasattr(value, "model_dump") else {name: value}
    return settings
