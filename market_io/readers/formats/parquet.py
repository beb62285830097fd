"""Tables in Parquet. A row's number counts from 1, since there is no header row."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from market_io.readers.archives import Allowance
from market_io.readers.layout.sheet import Extent, Top, TopRow
from market_io.readers.parsing.labels import as_text
from market_io.readers.rows import TEXT
from market_io.readers.source import Source, UnreadableError
from schemas.errors import spell

SUFFIXES = (".parquet", ".pq")
_CHUNK_ROWS, _SAMPLE_ROWS = 200_000, 30


class ParquetSheet:
    """The cells of a Parquet file, in their own types."""

    name = label = ""

    def __init__(self, source: Source) -> None:
        self.source = source

    def tops(self) -> Iterator[Top]:
        """Give the columns' names and a few rows. Text among them is read as a plain CSV file's would be."""
        with self._opened() as file:
            names = file.schema_arrow.names
            batches = islice(file.iter_batches(_SAMPLE_ROWS, use_threads=False), 1)
            columns = [_sample(cells) for batch in batches for cells in batch.columns]
        rows = [["" if name.startswith("__index_level_") else name for name in names], *zip(*columns, strict=True)]
        yield Top([TopRow(at, at, list(cells)) for at, cells in enumerate(rows)], ",", starts_with_names=True)

    def body(self, extent: Extent) -> Iterator[pa.Table]:
        """Give the columns that are read, in chunks."""
        allowance, row = Allowance(self.source.size, self.source.settings.input, packs_well=True), 1
        with self._opened() as file:
            names = {str(place): file.schema_arrow.names[place] for place in extent.places}
            allowance.spend(file.metadata.num_rows * len(names) * 8)
            for batch in file.iter_batches(_CHUNK_ROWS, columns=list(names.values()), use_threads=False):
                batch.validate(full=True)
                cells = {column: _plain(batch[name], name) for column, name in names.items()}
                yield pa.table(cells | {"source_row": np.arange(row, row + len(batch))})
                row += len(batch)

    @contextmanager
    def _opened(self) -> Iterator[pq.ParquetFile]:
        with self.source.open() as stream:
            try:
                yield pq.ParquetFile(stream, page_checksum_verification=True)
            except (pa.ArrowException, OSError, ValueError) as error:
                raise UnreadableError(f"it is not Parquet, or is damaged or cut off ({spell(error)})") from None


def _sample(cells: pa.Array) -> list[str]:
    with suppress(UnreadableError, pa.ArrowException, ValueError):  # a column that is not read may hold anything
        return [text or "" for text in as_text(_plain(cells, "")).to_pylist()]
    return [""] * len(cells)


def _plain(cells: pa.Array, name: str) -> pa.Array:
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    kind = cells.type
    if pa.types.is_nested(kind) or pa.types.is_duration(kind):
        raise UnreadableError(f"its type, {spell(kind)}, is no number, text or time", "Convert it.", column=name)
    if pa.types.is_timestamp(kind) and kind.tz:
        return pc.strftime(cells, "%Y-%m-%dT%H:%M:%S%z").cast(TEXT)
    if pa.types.is_float16(kind):
        return cells.cast(pa.float32())
    typed = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_date32(kind)
    return cells if typed else cells.cast(TEXT)
