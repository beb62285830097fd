"""Holding computed days against the pandera models of their result tables, before anything is stored."""

from collections.abc import Sequence

import pyarrow as pa

from assets.engine.stages import STAGES
from assets.engine.tasks import Failed
from market_io.inputs.checks import plainly_passes
from market_io.store.records import ComputedDay
from market_io.store.tables import to_frame
from schemas.model_checks import first_breach, has_table_checks
from schemas.results import RESULT_TABLES
from schemas.table import TableSpec


def first_invalid(days: Sequence[ComputedDay]) -> Failed | None:
    """Say which table of these days breaks its model, if one does."""
    for stage in STAGES.values():
        for table in stage.tables:
            parts = [rows for day in days for version in day.versions if len(rows := version.rows.get(table, ()))]
            if not parts or _is_plainly_valid(RESULT_TABLES[table], pa.concat_tables(parts)):
                continue
            for rows in parts:
                if cause := first_breach(RESULT_TABLES[table], to_frame(table, rows)):
                    return Failed(
                        stage.name, f"a fault in Rynok, not in your files: {table} breaks its model ({cause})"
                    )
    return None


def _is_plainly_valid(spec: TableSpec, rows: pa.Table) -> bool:
    """Screen many days at once. False leaves it open, for pandera to decide day by day."""
    return not has_table_checks(spec) and all(
        plainly_passes(spec, column, rows[column.name]) for column in spec.columns
    )
