"""Handing stored rows to a worker, once their digests show that nobody has edited them."""

from collections.abc import Collection

import pyarrow as pa

from market_io.inputs import DayInputs, SourceFile
from market_io.store import catalog
from market_io.store.connection import Connection
from market_io.store.records import INPUT_PREFIX, INPUTS, Publication, Version
from market_io.store.tables import column_digests, load_versions, table_digest, to_frame
from schemas.errors import RynokError
from schemas.inputs import INPUT_TABLES


class EditedRowsError(RynokError):
    """Stored rows are not those that Rynok wrote."""


def edited_tables(versions: Collection[Version], rows: dict[str, pa.Table]) -> list[str]:
    """List the tables whose rows no longer match the digest taken when they were stored."""
    return [
        table
        for version in versions
        for table, digest in version.digests.items()
        if table in rows
        and (len(rows[table]) != version.row_counts[table] or table_digest(column_digests(rows[table])) != digest)
    ]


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
    versions = [one for one in catalog.versions_in(connection, publication).values() if one.stage == INPUTS]
    return as_inputs(publication, versions, intact_rows(connection, versions))


def as_inputs(publication: Publication, versions: Collection[Version], rows: dict[str, pa.Table]) -> DayInputs:
    """Shape stored rows as a reader would have."""
    return DayInputs(
        day=publication.day,
        tables={table: to_frame(INPUT_PREFIX + table, rows.get(INPUT_PREFIX + table)) for table in INPUT_TABLES},
        sources={
            one.name.removeprefix(INPUT_PREFIX): tuple(SourceFile(file["path"], file["sha256"]) for file in one.files)
            for one in versions
            if one.stage == INPUTS
        },
        warnings=publication.warnings,
    )
