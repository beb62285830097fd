"""Which reader takes which file."""

from collections.abc import Callable, Iterator

import pyarrow as pa

from market_io.readers import delimited, parquet
from market_io.readers.naming import table_of
from market_io.readers.rows import Rows
from market_io.readers.source import Source
from market_io.readers.table import read_table
from schemas.input_rules import Breach

Assemble = Callable[[dict[str, pa.Table], int], tuple[dict[str, pa.Table], list[Breach]]]
ASSEMBLERS: dict[tuple[str, ...], Assemble] = {}


def is_readable(path: str) -> bool:
    """Tell by its name alone whether a file may hold input."""
    return True


def read(source: Source) -> Iterator[Rows]:
    """Read a source with the reader that knows it."""
    table = table_of(source.label)
    if table and source.suffix in delimited.SUFFIXES:
        yield from read_table(source, delimited.TextGrid(source), table)
    elif table and source.suffix in parquet.SUFFIXES:
        yield from read_table(source, parquet.ParquetGrid(source), table)
    else:
        source.warnings.append("not read, because neither its name nor its content is that of any input")
