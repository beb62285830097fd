"""The stages of a day, one file each. `engine/` runs them.

A stage's file defines `STAGE`, which says all that it reads and stores. The stage is handed only that, and its version
covers only that. There is no list to keep: the order of the stages follows from the tables that they read.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    import pandas as pd

    from schemas.rules.day import DayRules

Reads = Mapping[str, tuple[str, ...] | None]  # input table -> the columns read
ALL = None  # every column of an input table
PERIODS = ("period_minutes", "period_count")

Built = TypeVar("Built")


@dataclass(frozen=True)
class Day:
    """What one stage is handed: the input tables, earlier results and settings that it declares."""

    inputs: Mapping[str, pd.DataFrame]
    results: Mapping[str, pd.DataFrame]
    settings: Mapping[str, Any]  # by dotted path, such as "dam.pricing"
    _built: dict[Callable[[Day], Any], Any] = field(default_factory=dict, repr=False)

    def given(self, *tables: str) -> dict[str, Any]:
        """Give input tables as the keyword arguments that `market_core` names alike."""
        return {name: self.inputs[name] for name in tables}

    def frames(self, names: Mapping[str, str]) -> dict[str, Any]:
        """Give earlier results under other names: `names` has each table's name in a result of `market_core`."""
        return {name: self.results[table] for table, name in names.items()}

    def keywords(self, section: str, *keys: str) -> dict[str, Any]:
        """Give a section's settings as keyword arguments: those named, or else all that the stage declares."""
        prefix = f"{section}."
        paths = [prefix + key for key in keys] or [path for path in self.settings if path.startswith(prefix)]
        return {path.removeprefix(prefix): self.settings[path] for path in paths}

    def once(self, build: Callable[[Day], Built]) -> Built:
        """Build something that several stages need only once a day. Each of them must declare all that it reads."""
        if build not in self._built:
            self._built[build] = build(self)
        return self._built[build]


@dataclass(frozen=True)
class StageOutput:
    """The result tables of one stage, by name, and its warnings."""

    tables: Mapping[str, pd.DataFrame]
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, result: Any, names: Mapping[str, str]) -> StageOutput:
        """Take the frames and warnings of a result of `market_core`. `names` has each table's name in it."""
        return cls({table: getattr(result, name) for table, name in names.items()}, getattr(result, "warnings", ()))


@dataclass(frozen=True, kw_only=True)
class Stage:
    """One step of the day, and one Dagster asset."""

    name: str
    description: str
    code_version: int  # raise it whenever a change to the code can change what the stage stores
    inputs: Reads | Callable[[DayRules], Reads] = field(default_factory=dict)  # a function, if the rules decide
    results: tuple[str, ...] = ()  # the tables of earlier stages that it reads
    settings: tuple[str, ...] = ()  # dotted paths to attributes of `DayRules`
    ignores: tuple[str, ...] = ()  # earlier stages' settings that change nothing that it or a later stage reads
    tables: tuple[str, ...]  # what it stores
    figures: Mapping[str, str] = field(default_factory=dict)  # by view, SQL aggregates for Dagster's pages
    compute: Callable[[Day], StageOutput]

    def reads(self, rules: DayRules) -> Reads:
        """Give the input tables and columns that the stage reads under these rules."""
        return self.inputs(rules) if callable(self.inputs) else self.inputs
