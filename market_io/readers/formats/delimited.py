"""Tables in text. Arrow parses blocks of regular lines; Python's `csv` takes the irregular ones, line by line."""

import csv
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.csv

from market_io.readers.decoding import LONGEST_LINE, read_blocks
from market_io.readers.layout.sheet import TOP_ROWS, Extent, Top, TopRow
from market_io.readers.rows import TEXT
from market_io.readers.source import GET_AGAIN, Source, UnreadableError

SUFFIXES = (".csv", ".tsv", ".txt", ".tab")
_DELIMITERS = ",;\t|"
_PLAIN_BYTES = b"\t\n" + bytes(range(32, 127))
_HEADER_LINES = 4  # a header cell may wrap
_LOOSE_QUOTE = "Close the quote, or double it if it is part of the text."


class TextSheet:
    """The cells of a delimited text file."""

    name = label = ""

    def __init__(self, source: Source, legacy: str | None = None) -> None:
        self.source, self.legacy = source, legacy

    def tops(self) -> Iterator[Top]:
        """Give the first lines, split by each delimiter that they hold, the most frequent first."""
        head, start = b"", self.source.head.replace(b"\r\n", b"\n")
        # Other bytes need the whole first block, which settles their encoding.
        is_enough = start.count(b"\n") > TOP_ROWS + _HEADER_LINES and not start.translate(None, _PLAIN_BYTES)
        for block in [start] if is_enough else read_blocks(self.source, self.legacy):
            head += block[:LONGEST_LINE]
            if len(head) >= LONGEST_LINE or head.count(b"\n") > TOP_ROWS + _HEADER_LINES:
                break
        first = head.split(b"\n", TOP_ROWS + _HEADER_LINES)[: TOP_ROWS + _HEADER_LINES]
        lines = [f"{line.decode(errors='ignore')}\n" for line in first]
        present = (delimiter for delimiter in _DELIMITERS if delimiter.encode() in head)
        lines_with = {delimiter: sum(delimiter in line for line in lines[:TOP_ROWS]) for delimiter in present}
        for delimiter in sorted(filter(lines_with.get, _DELIMITERS), key=lambda mark: -lines_with[mark]) or [","]:
            yield Top(list(_split(lines, delimiter)), delimiter)

    def body(self, extent: Extent) -> Iterator[pa.Table]:
        """Give the rows below the header, as text."""
        parser = _Parser(extent)
        line, waiting = 1, b""
        for block in read_blocks(self.source, self.legacy):
            while line <= extent.after_row and block:
                block, line = block.partition(b"\n")[2], line + 1
            if not (block := waiting + block):
                continue
            cells, waiting = parser.parse(block, line)
            line += len(cells) if parser.was_regular else block.count(b"\n") - waiting.count(b"\n")
            yield cells
            if parser.damage:
                raise parser.damage
            if len(waiting) > LONGEST_LINE:
                break
        if waiting:
            raise UnreadableError("a quote opens here and never closes, or the file is cut off", _LOOSE_QUOTE, line)


def _split(lines: list[str], delimiter: str) -> Iterator[TopRow]:
    """Read a row from each line, since a stray quote in a title must not hide the header."""
    for place in range(min(len(lines), TOP_ROWS)):
        if '"' not in lines[place]:
            yield TopRow(place + 1, place + 1, lines[place].rstrip("\n").split(delimiter))
            continue
        with suppress(csv.Error):
            reader = csv.reader(lines[place : place + _HEADER_LINES], delimiter=delimiter, skipinitialspace=True)
            cells = next(reader)
            yield TopRow(place + 1, place + reader.line_num, cells)


class _Parser:
    def __init__(self, extent: Extent) -> None:
        self.extent, self.delimiter, self.named, self.needed = extent, extent.delimiter, extent.named, extent.needed
        self.places = (*extent.places, *extent.watched)
        self.width = 0  # of most rows, which may all end in a spare delimiter
        self.was_regular = False
        self.damage: UnreadableError | None = None  # what may hide further rows, and so ends the reading

    def parse(self, block: bytes, line: int) -> tuple[pa.Table, bytes]:
        """Give a block's rows, and the lines of a row whose quote is still open at its end."""
        self.width = self.width or self._usual_width(block)
        cells = self._regular(block, line)
        self.was_regular = cells is not None
        cells, waiting = self._irregular(block, line) if cells is None else (cells, b"")
        ends_in_use = self.named - 1 in self.extent.places
        if len(cells) and ends_in_use and not (block.endswith((b"\n", b'"')) or waiting):
            cells = cells.append_column("unended", pa.array(np.arange(len(cells)) == len(cells) - 1))
        return cells, waiting

    def _usual_width(self, block: bytes) -> int:
        widths: Counter[int] = Counter()
        with suppress(csv.Error):
            lines = block[:20_000].decode(errors="ignore").split("\n")[:50]
            widths.update(len(cells) for cells in csv.reader(lines, delimiter=self.delimiter) if any(cells))
        return max(self.extent.width, min(widths, default=0))

    def _regular(self, block: bytes, line: int) -> pa.Table | None:
        if b'"' in block and (block.count(b'"') % 2 or f'{self.delimiter} "'.encode() in block or b'  "' in block):
            return None
        names = [str(place) for place in range(self.width)]
        wanted = [names[place] for place in self.places]
        spare = names[self.extent.width :]
        try:
            cells = pyarrow.csv.read_csv(
                pa.py_buffer(block),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block) + 1),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, newlines_in_values=True, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(names, TEXT),
                    include_columns=wanted + spare,
                    null_values=[""],
                    strings_can_be_null=True,
                ),
            )
        except pa.ArrowInvalid:
            return None
        wrapped = b'"' in block and len(cells) != block.count(b"\n") + (not block.endswith(b"\n"))
        if wrapped or any(cells[name].null_count < len(cells) for name in spare):
            return None
        return cells.select(wanted).append_column("source_row", pa.array(np.arange(line, line + len(cells))))

    def _irregular(self, block: bytes, line: int) -> tuple[pa.Table, bytes]:
        lines = [f"{text}\n" for text in block.decode().removesuffix("\n").split("\n")]
        # The reader takes the blank line after the last only if a quote is open.
        reader = csv.reader(chain(lines, ["\n"]), delimiter=self.delimiter, skipinitialspace=True)
        records, numbers, misfits, done = [], [], [], 0
        try:
            for record in reader:
                if reader.line_num > len(lines):
                    break
                if "".join(record).strip() and not (record[0].startswith("#") and len(record) < self.needed):
                    unended = reader.line_num == len(lines) and not block.endswith(b"\n")
                    if damage := self._damage(record, reader.line_num - done, unended):
                        self.damage = UnreadableError(damage[0], damage[1], line + done)
                        break
                    misfits.append(self._misfit(record))
                    records.append(record + [""] * (self.width - len(record)))
                    numbers.append(line + done)
                done = reader.line_num
        except csv.Error:
            raise UnreadableError(
                "a cell here is too long, or its quote never closes", _LOOSE_QUOTE, line + done
            ) from None
        cells = {str(place): pa.array([record[place] or None for record in records], TEXT) for place in self.places}
        extras = {"source_row": pa.array(numbers, pa.int64()), "misfit": pa.array(misfits, TEXT)}
        return pa.table(cells | extras), "".join(lines[done:]).encode()

    def _damage(self, record: list[str], line_count: int, unended: bool) -> tuple[str, str] | None:
        inner = (part for cell in record for part in cell.split("\n")[1:]) if line_count > 1 else ()
        if any(part.count(self.delimiter) >= max(self.needed - 1, 1) for part in inner):
            return "a quote in this row swallows the rows after it", _LOOSE_QUOTE
        return ("the file is cut off in this row", GET_AGAIN) if len(record) < self.named and unended else None

    def _misfit(self, record: list[str]) -> str | None:
        # Optional cells at a row's end may be left out. Any other count may have shifted cells between columns.
        columns = self.extent.width
        if len(record) < self.needed or len(record) > self.width or "".join(record[columns:]).strip():
            return f"the row has {len(record)} cells, and the header {columns}"
        return None
