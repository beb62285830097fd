"""Handing stored rows to a worker, once their digests show that nobody has edited them."""

from collections.abc import Collection

import pandas as pd
import pyarrow as pa

from market_io.inputs import DayInputs, SourceFile
from market_io.store import catalog
from market_io.store.database import Connection
from market_io.store.integrity import edited_tables
from market_io.store.records import INPUT_PREFIX, INPUTS, Publication, Version
from market_io.store.rows import load_versions
from market_io.store.tables import to_frame
from schemas.errors import RynokError
from schemas.inputs import INPUT_TABLES


class EditedRowsError(RynokError):
    """Stored rows are not those that Rynok wrote."""


def intact_rows(connection: Connection, versions: Collection[Version]) -> dict[str, pa.Table]:
    """Read versions that new results will rest on."""
    rows = load_versions(connection, versions)
    if edited := edited_tables(versions, rows):
        raise EditedRowsError(
            f"stored rows of {', '.join(edited)} were edited. `rynok run --force` computes the day from its files."
        )
    return rows


def stored_inputs(connection: Connection, publication: Publication) -> DayInputs:
    """Read the input tables of a revision, in place of its files."""
    versions = [version for version in catalog.versions_in(connection, publication).values() if version.stage == INPUTS]
    return as_inputs(publication, versions, intact_rows(connection, versions))


def as_inputs(publication: Publication, versions: Collection[Version], rows: dict[str, pa.Table]) -> DayInputs:
    """Shape stored rows as a reader would have."""
    return DayInputs(
        day=publication.day,
        tables={table: _input_frame(table, rows.get(INPUT_PREFIX + table)) for table in INPUT_TABLES},
        sources={
            version.name.removeprefix(INPUT_PREFIX): tuple(
                SourceFile(file["path"], file["sha256"]) for file in version.files
            )
            for version in versions
            if version.stage == INPUTS
        },
        warnings=publication.warnings,
    )


def _input_frame(table: str, rows: pa.Table | None) -> pd.DataFrame:
    """A column that the stored rows predate has its default, as it would if a file left it out."""
    for column in INPUT_TABLES[table].columns:
        if rows is not None and column.default is not None and rows[column.name].null_count == len(rows):
            filled = rows[column.name].fill_null(column.default)
            rows = rows.set_column(rows.column_names.index(column.name), column.name, filled)
    return to_frame(INPUT_PREFIX + table, rows)
