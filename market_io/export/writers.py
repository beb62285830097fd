"""One writer for each format. Each takes the path to write, its views, and a function that counts rows written."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

import pyarrow.csv
import pyarrow.parquet

from market_io.export.source import ExportedView
from market_io.store.database import literal, open_file, quoted
from market_io.store.views import VIEWS, view_columns

Advance = Callable[[int], None]

ZONED = "TIMESTAMP WITH TIME ZONE"


def utc_offset(column: str) -> str:
    """Give the SQL for a moment's offset in the market's time zone, such as +02:00."""
    return rf"regexp_replace(strftime({column}, '%z'), '^(.\d\d)$', '\1:00')"


def as_text(column: str, sql_type: str) -> str:
    """Give the SQL for a column in a format that has no lists: those become JSON."""
    return f"to_json({column})::VARCHAR" if sql_type.endswith("]") else column


def write_csv(path: Path, sources: Sequence[ExportedView], advance: Advance) -> None:
    """Write UTF-8 CSV, with moments in ISO 8601 and local time."""
    (source,) = sources
    columns = ", ".join(f"{_csv_cell(quoted(name), kind)} AS {quoted(name)}" for name, kind in source.types.items())
    with path.open("wb") as file:
        file.write(",".join(source.types).encode() + b"\n")
        for batch in source.batches(columns):
            pyarrow.csv.write_csv(batch, file, pyarrow.csv.WriteOptions(include_header=False))
            advance(len(batch))


def _csv_cell(column: str, sql_type: str) -> str:
    if sql_type == ZONED:
        return f"strftime({column}, '%Y-%m-%dT%H:%M:%S') || {utc_offset(column)}"
    if sql_type != "VARCHAR":
        return as_text(column, sql_type)
    # A spreadsheet would run such text as a formula. An apostrophe marks it as text; a plain number needs none.
    formula = rf"regexp_matches({column}, '^\s*[-=+@]|^[\t\r]') AND NOT regexp_matches({column}, '^-\d+(\.\d+)?$')"
    return f"CASE WHEN {formula} THEN '''' || {column} ELSE {column} END"


def write_parquet(path: Path, sources: Sequence[ExportedView], advance: Advance) -> None:
    """Write Parquet, with the store's own types."""
    (source,) = sources
    with ExitStack() as stack:
        writer = None
        for batch in source.batches():
            writer = writer or stack.enter_context(
                pyarrow.parquet.ParquetWriter(path, batch.schema, compression="zstd")
            )
            writer.write_table(batch)
            advance(len(batch))


def write_duckdb(path: Path, sources: Sequence[ExportedView], advance: Advance) -> None:
    """Write each view as a plain table, with its comments."""
    with open_file(path) as target:
        for source in sources:
            columns = ", ".join(f"{quoted(name)} {kind}" for name, kind in source.types.items())
            comments = "".join(
                f"COMMENT ON COLUMN {source.name}.{quoted(column.name)} IS {literal(column.description)};"
                for column in view_columns(source.name)
            )
            target.execute(f"CREATE TABLE {source.name} ({columns}); {comments}")
            target.execute(f"COMMENT ON TABLE {source.name} IS {literal(VIEWS[source.name].description)}")
            for batch in source.batches():
                target.from_arrow(batch).insert_into(source.name)
                advance(len(batch))
        target.execute("CHECKPOINT")
