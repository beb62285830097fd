"""An export from start to end: the views, the files, and their replacement only when all are written."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from market_io.analysis.scope import published_days
from market_io.analysis.sweep import scenarios_named
from market_io.export.source import ExportedView
from market_io.export.targets import plan_files, refuse_protected
from market_io.export.workbook import ROWS_PER_SHEET, write_xlsx
from market_io.export.writers import write_csv, write_duckdb, write_parquet
from market_io.store import read_store
from market_io.store.catalog import scenarios
from market_io.store.connection import Connection, literal
from market_io.store.views import VIEWS
from schemas.errors import SettingsError
from schemas.rules.section import describe_unknown
from schemas.settings import BASE

FORMATS = {"csv": write_csv, "parquet": write_parquet, "xlsx": write_xlsx, "duckdb": write_duckdb}

_log = logging.getLogger("rynok")


@dataclass(frozen=True)
class Export:
    """What an export wrote."""

    files: list[Path]
    row_counts: dict[str, int]


def export_views(
    folder: Path,
    out: Path,
    kind: str,
    *,
    scenario: str | None = BASE,
    first: date | None = None,
    last: date | None = None,
    views: Sequence[str] = (),
    progress: Callable[[int, int], None] | None = None,
) -> Export:
    """Write the views of a range of days, in one of `FORMATS`. No scenario means all, and so does no view.

    A sweep's name stands for its members.
    """
    for name, known, what in ((kind, list(FORMATS), "format"), *((view, list(VIEWS), "view") for view in views)):
        if name not in known:
            raise SettingsError(describe_unknown(name, known, what))
    files = plan_files(
        out, kind, list(dict.fromkeys(views or sorted(VIEWS, key=lambda name: name.startswith("input_"))))
    )
    refuse_protected(folder, list(files))
    with read_store(folder) as connection:
        scope = _scope(connection, folder, scenario, first, last)
        sources = {view: ExportedView.of(connection, view, scope) for names in files.values() for view in names}
        row_counts = {view: source.row_count for view, source in sources.items()}
        if kind == "xlsx" and (long := [view for view, count in row_counts.items() if count > ROWS_PER_SHEET]):
            _log.warning(
                "A sheet holds %s rows, so these go on over several: %s. Parquet is far quicker at this size.",
                f"{ROWS_PER_SHEET:,}",
                ", ".join(long),
            )
        _write(kind, {path: [sources[view] for view in names] for path, names in files.items()}, progress)
    return Export(list(files), row_counts)


def _scope(connection: Connection, folder: Path, scenario: str | None, first: date | None, last: date | None) -> str:
    """Give the condition on the rows, or say that the range has none."""
    names = (scenarios(connection) or [BASE]) if scenario is None else scenarios_named(connection, folder, scenario)
    scope = (
        f"scenario IN ({', '.join(map(literal, names))}) AND day BETWEEN '{first or date.min}' AND '{last or date.max}'"
    )
    if not connection.execute(f"SELECT 1 FROM days WHERE {scope}").fetchall():
        published_days(connection, names[0], first, last)
    return scope


def _write(kind: str, files: dict[Path, list[ExportedView]], progress: Callable[[int, int], None] | None) -> None:
    done, total = 0, sum(source.row_count for sources in files.values() for source in sources)

    def advance(rows: int) -> None:
        nonlocal done
        done += rows
        if progress:
            progress(done, total)

    parent = next(iter(files)).parent
    parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".export-", dir=parent) as scratch:
        drafts = {path: Path(scratch, f"draft-{place}.{kind}") for place, path in enumerate(files)}
        for path, sources in files.items():
            FORMATS[kind](drafts[path], sources, advance)
        for path, draft in drafts.items():
            draft.replace(path)
