"""Finds the stages in `assets/`, puts them in order, and hands each what it declares."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from assets import Day, Stage, StageOutput
from schemas.discovery import declared_in
from schemas.rules.day import DayRules

if TYPE_CHECKING:
    import pandas as pd

_SOURCE_COLUMNS = ("source_file", "source_row")  # they let an error name its row, and shape no result


def in_order(stages: Iterable[Stage]) -> dict[str, Stage]:
    """Give stages by name, each after those whose tables it reads."""
    by_name = {stage.name: stage for stage in stages}
    graph = {name: _makers(stage, by_name) for name, stage in sorted(by_name.items())}
    return {name: by_name[name] for name in TopologicalSorter(graph).static_order()}


def _makers(stage: Stage, stages: Mapping[str, Stage]) -> tuple[str, ...]:
    maker = {table: name for name, other in stages.items() for table in other.tables}
    if unknown := set(stage.results) - maker.keys():
        raise ValueError(f"the stage {stage.name} reads {sorted(unknown)}, which no stage stores")
    return tuple(dict.fromkeys(maker[table] for table in stage.results))


STAGES = in_order(declared_in("assets", "STAGE"))


def upstream(stage: str) -> tuple[str, ...]:
    """Give the stages whose tables this one reads."""
    return _makers(STAGES[stage], STAGES)


def ancestors(stage: str) -> set[str]:
    """Give every stage that this one rests on, directly or not."""
    return {name for parent in upstream(stage) for name in (parent, *ancestors(parent))}


@dataclass
class DayInProgress:
    """All of a day's rules and input tables, and the result tables so far."""

    rules: DayRules
    inputs: Mapping[str, pd.DataFrame]
    results: dict[str, pd.DataFrame] = field(default_factory=dict)
    _built: dict[Callable[[Day], Any], Any] = field(default_factory=dict, repr=False)

    def handed_to(self, stage: Stage) -> Day:
        """Give what a stage declares, and no more."""
        return Day(
            {table: _columns(self.inputs[table], columns) for table, columns in stage.reads(self.rules).items()},
            {table: self.results[table] for table in stage.results},
            {path: attrgetter(path)(self.rules) for path in stage.settings},
            self._built,
        )

    def compute(self, stage: Stage) -> StageOutput:
        """Compute a stage, and keep its tables for the stages after it."""
        output = stage.compute(self.handed_to(stage))
        if odd := set(output.tables) ^ set(stage.tables):
            raise ValueError(f"the stage {stage.name} and its declaration differ in the tables {sorted(odd)}")
        self.results |= output.tables
        return output


def _columns(frame: pd.DataFrame, columns: tuple[str, ...] | None) -> pd.DataFrame:
    if columns is None:
        return frame
    names = frame.columns.tolist()  # by place, since pandas takes four times as long to look names up
    wanted = [*columns, *(name for name in _SOURCE_COLUMNS if name in names)]
    return frame.take([names.index(name) for name in wanted], axis=1)
