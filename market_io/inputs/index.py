"""What is known of a file once it is read: its tables, their days, and where the cache keeps their rows."""

import json
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, NamedTuple

from schemas.errors import Fault

# Raise it with any change to what a reader yields, to what a day's tables hold, or to the cache's layout.
READER_VERSION = 3

EARLIEST, LATEST = "0001-01-01", "9999-12-31"
ALL_DAYS = f"{EARLIEST}/{LATEST}"

# The periods of each series, as bits. A series is named by its key, and then a column or, for its rows, nothing.
Coverage = dict[str, int]
SEPARATOR = "\x1f"
ALL_PERIODS = -2
TOO_MANY = "*"  # stands for all series of a table that has too many to follow


@dataclass
class Slot:
    """The rows of a part for one day, or its standing rows for one span of days."""

    rows: int = 0
    digest: int = 0  # the sum of the rows' hashes, which no order of rows or split into files changes
    row_digest: int = 0  # the same, but it changes when rows move within the file
    pieces: list[list[int]] = field(default_factory=list)  # offset, length and CRC in the cache's file
    names: dict[str, list[str]] = field(default_factory=dict)  # by kind, such as zone; but not the units defined
    filled: list[str] = field(default_factory=list)  # the columns that can make a day and have a value
    coverage: int = -1  # its place in the part's `coverages`
    faults: list[Fault] = field(default_factory=list)
    fault_count: int = 0
    warnings: list[str] = field(default_factory=list)


@dataclass
class Part:
    """One table of a file, archive member or worksheet. Days are ISO text, and a span is `first/last`."""

    label: str  # the file's path, then `#` and the member or sheet if it has several
    table: str  # an input table, or `table/detail` for rows that a reader assembles once the whole day is at hand
    content: str = ""  # SHA-256 of the unpacked bytes
    downloaded: bool = False
    edition: str = ""  # of the parts that share one, only those of a day's highest revision count
    revision: int = 0
    headers: dict[str, str] = field(default_factory=dict)  # the file's own word for a column, where it has one
    columns: list[str] = field(default_factory=list)  # those that the file gives
    left_out: list[str] = field(default_factory=list)  # the headers that are not read
    taken: dict[str, str] = field(default_factory=dict)  # for a column that the file lacks: its value, and from where
    read_as: str = ""  # the format or layout, unless it is a plain table
    by_alias: bool = False  # its table was told by another name than its own
    lacks_zone: bool = False  # the other files settle its `zone`, with the help of `zone_hints`
    zone_hints: list[list[str]] = field(default_factory=list)
    zone: str = ""
    overlap: str = ""  # the setting, for this part
    file_day_count: int = 0  # from the first to the last day of its file or archive member
    has_points: bool = False  # its rows of `curves` are corner points
    coverages: list[Coverage] = field(default_factory=list)  # most days share one
    days: dict[str, Slot] = field(default_factory=dict)
    standing: dict[str, Slot] = field(default_factory=dict)
    lost: dict[str, Slot] = field(default_factory=dict)  # faults that hide rows, by the span that those may lie in

    @property
    def feeds(self) -> str:
        """Name the input table that the rows end up in."""
        return self.table.partition("/")[0]

    @property
    def enclosing_labels(self) -> list[str]:
        """List the labels of its file, of the archive members around it, and its own."""
        return list(accumulate(self.label.split("#"), "{}#{}".format))

    def slots(self) -> Iterator[Slot]:
        """Go through all the slots that can hold rows."""
        yield from self.days.values()
        yield from self.standing.values()


@dataclass
class Entry:
    """One file, read."""

    path: str
    sha256: str
    key: str  # its name in the cache
    unread: list[str] = field(default_factory=list)  # `table.column` of those that were treated as unknown
    parts: list[Part] = field(default_factory=list)
    warnings: list[list[str]] = field(default_factory=list)  # label and message
    used: dict[str, list[str]] = field(default_factory=dict)  # by label, the settings that acted on it

    def to_json(self) -> str:
        """Spell the entry for the cache."""
        return json.dumps(self, default=vars, separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str) -> "Entry":
        """Read what `to_json` gave."""
        values = json.loads(text)
        return cls(**values | {"parts": [_part(part) for part in values["parts"]]})


class Share(NamedTuple):
    """What one part gives to one day."""

    entry: Entry
    part: Part
    slot: Slot
    when: str  # the day, or the span of a standing or lost slot
    overlay: bool  # it comes from the scenario's own folder

    @property
    def dated(self) -> bool:
        """Tell whether the rows name the day."""
        return "/" not in self.when


def covers(span: str, day: str) -> bool:
    """Tell whether a day lies in a span."""
    first, _, last = span.partition("/")
    return first <= day <= last


def _part(values: dict[str, Any]) -> Part:
    for name in ("days", "standing", "lost"):
        values[name] = {when: _slot(slot) for when, slot in values[name].items()}
    return Part(**values)


def _slot(values: dict[str, Any]) -> Slot:
    values["faults"] = [Fault(**fault) for fault in values["faults"]]
    # Days repeat the same few names; shared strings keep a long history small in memory and in a pickle.
    values["names"] = {kind: list(map(sys.intern, names)) for kind, names in values["names"].items()}
    return Slot(**values)
