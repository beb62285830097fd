"""What loading a day gives."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class SourceFile:
    """A file that gave rows. `path` is relative to the market folder, with forward slashes."""

    path: str
    sha256: str


@dataclass(frozen=True)
class DayInputs:
    """Every input table of one day and scenario: resolved, validated and sorted by key.

    `source_file` is a file's path, followed by `#` and the member or sheet for an archive or a workbook of several.
    """

    day: date
    tables: dict[str, pd.DataFrame]
    sources: dict[str, tuple[SourceFile, ...]]
    warnings: tuple[str, ...]  # all of them, those about whole files too
