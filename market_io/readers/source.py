"""What a reader is given, and how it refuses a file."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from pathlib import PurePosixPath
from typing import IO

from schemas.errors import Fault
from schemas.inputs import INPUT_TABLES
from schemas.reading_settings import FileSettings
from schemas.settings import Settings
from schemas.table import TableSpec

MEGABYTE = 10**6
GET_AGAIN = "Save or download it again."
FOR_THIS_FILE = 'under [input.files."PATTERN"] in market.toml'
_HEAD_BYTES = 8192


@dataclass
class UnreadableError(Exception):
    """The rest of a file or sheet cannot be read. With a `day`, it is known to hold no other."""

    cause: str
    remedy: str = GET_AGAIN
    row: int | None = None
    column: str | None = None
    table: str = ""
    sheet: str = ""
    day: date | None = None
    days: tuple[date, ...] = ()  # the days that bound a sheet by its name or title

    def fault(self, file: str) -> Fault:
        """Give the error as a fault of this file."""
        return Fault(self.cause, self.remedy, file, self.row, self.column)


@dataclass
class Source:
    """One file or archive member, unpacked."""

    label: str  # its path in the market folder, then `#` and the member's
    name: str  # its own name, with no folder and no `.gz`
    size: int
    sha256: str
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    settings: Settings
    options: FileSettings
    warnings: list[str] = field(default_factory=list)
    edition: str = ""  # a reader sets these two if, on each day, a higher revision replaces a lower one
    revision: int = 0
    unread: frozenset[str] = frozenset()  # columns that this market has no use for, such as `units.fuel`
    errors: list[UnreadableError] = field(default_factory=list)  # of sheets that are lost while the rest is read
    used: set[str] = field(default_factory=set)  # the settings that acted on it, such as `keep.MATCHED`

    @property
    def suffix(self) -> str:
        """Give the end of the name, such as `.csv`."""
        return PurePosixPath(self.name).suffix.lower()

    @cached_property
    def head(self) -> bytes:
        """The first bytes, by which a reader can recognise its format."""
        with self.open() as file:
            return file.read(_HEAD_BYTES)

    @property
    def reads_plants(self) -> bool:
        """Whether the market builds orders from plant data."""
        return "units.capacity_mw" not in self.unread

    def spec(self, table: str) -> TableSpec:
        """Describe a table as this market reads it."""
        return INPUT_TABLES[table].without(self.unread)

    def as_download(self, repeated_hour: str) -> "Source":
        """Give the file with no settings for its times, which its publisher's format fixes."""
        fixed = {"repeated_hour": repeated_hour, "date_order": "dmy", "decimal": self.options.decimal}
        return replace(self, options=FileSettings.checked(fixed))

    def warn(self, message: str) -> None:
        """Say something of the whole file, once."""
        if message not in self.warnings:
            self.warnings.append(message)

    def read_whole(self) -> bytes:
        """Give all the bytes, for a format that is not streamed."""
        self.require_fits_memory(self.size)
        with self.open() as file:
            return file.read()

    def require_fits_memory(self, size: int) -> None:
        """Refuse a document that is too large to hold at once."""
        if size > (limit := self.settings.input.max_document_mb) * MEGABYTE:
            raise UnreadableError(
                f"its {size / MEGABYTE:,.0f} MB are past the limit of {limit:,} MB for a file of this kind",
                "Split it, save it as CSV, or raise input.max_document_mb in market.toml.",
            )

    def zone(self, name: str) -> str:
        """Translate a zone's name by `[zone_names]`, or else its EIC code."""
        return self._zones.get(name.casefold(), name)

    @cached_property
    def _zones(self) -> dict[str, str]:
        from market_io.readers.eic import ZONES

        own = {name.strip().casefold(): zone.strip() for name, zone in self.settings.zone_names.items()}
        return {code.casefold(): own.get(zone.casefold(), zone) for code, zone in ZONES.items()} | own
