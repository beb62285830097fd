"""Tables in Parquet. A row's number counts from 1, since there is no header row."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from market_io.readers.archives import Allowance
from market_io.readers.layout.header import Candidate, Layout
from market_io.readers.rows import TEXT, spell
from market_io.readers.source import Source, UnreadableError

SUFFIXES = (".parquet", ".pq")
_CHUNK_ROWS = 200_000


class ParquetGrid:
    """The cells of a Parquet file, in their own types."""

    sheet = ""

    def __init__(self, source: Source) -> None:
        self.source = source

    def top(self) -> Iterator[Candidate]:
        """Offer the columns' names. Text among them is read as a plain CSV file's would be."""
        with self._opened() as file:
            names = file.schema_arrow.names
        yield Candidate(0, ["" if name.startswith("__index_level_") else name for name in names], delimiter=",")

    def body(self, layout: Layout) -> Iterator[pa.Table]:
        """Give the layout's columns, in chunks."""
        names = {column: layout.header.cells[place] for column, place in layout.places.items()}
        allowance, row = Allowance(self.source.size, self.source.settings.input, packs_well=True), 1
        with self._opened() as file:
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
