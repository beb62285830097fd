"""What the runner hands to a worker, and what comes back. Workers never open the store."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING

from assets.engine.stages import STAGES

if TYPE_CHECKING:
    import pyarrow as pa

    from market_io.inputs import DayInputs, MarketInput
    from market_io.store.records import Version
    from schemas.rules.day import DayRules


class Stopwatch:
    """Seconds on the clock, by part of the work."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self._inner = 0.0

    @contextmanager
    def timing(self, part: str) -> Iterator[None]:
        """Count a block towards a part, less the blocks inside it that count towards another."""
        started, outer, self._inner = time.perf_counter(), self._inner, 0.0
        try:
            yield
        finally:
            spent = time.perf_counter() - started
            self.seconds[part] += spent - self._inner
            self._inner = outer + spent

    def add(self, seconds: Mapping[str, float]) -> None:
        """Count what another stopwatch measured."""
        for part, amount in seconds.items():
            self.seconds[part] += amount


@dataclass(frozen=True)
class Task:
    """One day to compute."""

    scenario: str
    day: date
    rules: DayRules
    inputs: DayInputs | None = None  # None: load them from the files
    is_borrowed: bool = False  # `inputs` are those of `base`, and lack the scenario's changes
    stored: frozenset[str] = frozenset()  # versions that need no computing
    stages: tuple[str, ...] = tuple(STAGES)
    results: dict[str, pa.Table] = field(default_factory=dict)  # stored tables that an `Incomplete` asked for

    def load(self, files: MarketInput | None) -> DayInputs:
        """Give the day's input tables."""
        if self.inputs is not None:
            from market_io.inputs.changes import with_changes

            return with_changes(self.inputs, self.rules) if self.is_borrowed else self.inputs
        assert files is not None
        return files.load(self.day, self.scenario)


@dataclass(frozen=True)
class Computed:
    """A day's versions. Those that were not stored yet carry their rows."""

    versions: tuple[Version, ...]
    warnings: tuple[str, ...]
    input_rows: int
    seconds: dict[str, float]


@dataclass(frozen=True)
class Incomplete:
    """The day needs the rows of these stored versions. Which ones is known only once its input is read."""

    needs: tuple[str, ...]
    input_rows: int
    seconds: dict[str, float]


@dataclass(frozen=True)
class Failed:
    """The day cannot be computed."""

    stage: str
    message: str
    trace: str = ""  # for a fault of ours


Reply = Computed | Incomplete | Failed
