"""Which reader takes which file. To add a format, write a module like those in `READERS` and list it there."""

import re
from collections.abc import Callable, Iterator
from pathlib import PurePosixPath
from typing import Protocol

import pyarrow as pa

from market_io.readers.formats import (
    delimited,
    entsoe_csv,
    entsoe_xml,
    html_table,
    jepx,
    omie_capacities,
    omie_curves,
    omie_offers,
    omie_price_table,
    omie_prices,
    parquet,
    ukrenergo,
)
from market_io.readers.formats.own_tables import SAY_WHICH, guesses, read_sheet, read_workbook
from market_io.readers.naming import table_of
from market_io.readers.rows import Rows
from market_io.readers.source import Source, UnreadableError
from schemas.input_rules import Breach
from schemas.settings import Settings


class Reader(Protocol):
    """A module that reads one format."""

    NAME: re.Pattern[str]  # how such files' names start; one that cannot be opened is then a fault, not a stranger

    def recognises(self, source: Source) -> bool:
        """Tell by the name or the first bytes whether the file is of this format."""

    def read(self, source: Source) -> Iterator[Rows]:
        """Yield the file's rows, or raise `UnreadableError`."""


READERS: tuple[Reader, ...] = (
    omie_offers,
    omie_curves,
    omie_capacities,
    omie_prices,
    omie_price_table,
    jepx,
    entsoe_xml,
    entsoe_csv,
)

# Formats whose rows mean something only together with another file's: the tables they keep, and what joins them.
Assemble = Callable[[dict[str, pa.Table]], tuple[dict[str, pa.Table], list[Breach]]]
ASSEMBLERS: dict[tuple[str, ...], Assemble] = {(omie_offers.OFFERS, omie_offers.STEPS): omie_offers.assemble}

_WORKBOOKS = (".xlsx", ".xlsm", ".xls")
_TABLES = (*delimited.SUFFIXES, *parquet.SUFFIXES, *_WORKBOOKS)
_ARCHIVES = (".zip", ".gz", ".gzip")
_UNFINISHED = (".tmp", ".part", ".partial", ".crdownload", ".download", ".bak", ".old", ".orig")
_ZIP, _OLE, _PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"


def is_readable(path: str, settings: Settings | None = None) -> bool:
    """Tell by its path alone whether a file, or a folder, may hold input."""
    name, suffix = PurePosixPath(path).name, PurePosixPath(path).suffix.lower()
    if suffix in _UNFINISHED:
        return False
    is_download = any(reader.NAME.match(name) for reader in READERS)
    is_table = (settings and settings.input.for_file(path).table) or (suffix in _TABLES and table_of(path))
    return is_download or bool(is_table) or suffix in (*_ARCHIVES, *_WORKBOOKS, "")


def read(source: Source) -> Iterator[Rows]:
    """Read a source with the reader that knows it. Content counts for more than a name's ending."""
    is_workbook = source.head.startswith((_ZIP, _OLE))
    may_be_table = source.suffix in _TABLES or bool(source.options.table)
    if source.errors:  # a member of an archive that could not be unpacked
        if not is_readable(source.label.replace("#", "/"), source.settings):
            source.warn(f"not read: {source.errors.pop().cause}")
    elif source.suffix in _UNFINISHED or source.name.endswith("~"):
        source.warn("not read, because its name marks it as a backup or an unfinished download")
    elif is_workbook and may_be_table:
        from market_io.readers.formats import xls, xlsx

        yield from read_workbook(source, (xlsx if source.head.startswith(_ZIP) else xls).sheets_of(source))
    elif not is_workbook and (reader := next((reader for reader in READERS if reader.recognises(source)), None)):
        yield from _read_download(source, reader)
    elif may_be_table and html_table.recognises(source) and (source.suffix in _WORKBOOKS or _is_named(source)):
        yield from read_workbook(source, html_table.sheets_of(source))
    elif may_be_table and (guesses(source) or ukrenergo.NAME.match(source.name)) and (source.size or _is_named(source)):
        yield from _read_own(source)
    elif source.suffix in _WORKBOOKS or (source.suffix == ".xml" and not source.size):
        raise UnreadableError("it is damaged, or is not what its name's ending says")
    elif table_of(source.label):
        source.warn(f"not read, because only these kinds of file are: {' '.join(_TABLES + _ARCHIVES[:2])}")
    else:
        source.warn(f"not read, because its name starts with no table's, and no reader knows its content. {SAY_WHICH}")


def _is_named(source: Source) -> bool:
    return any(guess.is_named for guess in guesses(source))


def _read_download(source: Source, reader: Reader) -> Iterator[Rows]:
    for rows in reader.read(source):
        rows.read_as = rows.read_as or getattr(reader, "READ_AS", "")
        if rows.table.partition("/")[0] == source.options.table:
            source.used.add("table")
        yield rows


def _read_own(source: Source) -> Iterator[Rows]:
    if not source.size:
        raise UnreadableError("the file is empty", "Give it a header at least, or remove it.")
    is_parquet = source.head.startswith(_PARQUET) or source.suffix in parquet.SUFFIXES
    return read_sheet(source, parquet.ParquetSheet(source) if is_parquet else delimited.TextSheet(source))
