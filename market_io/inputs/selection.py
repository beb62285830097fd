"""The parts of files that count under one set of settings, and what they give to each day.

Settings decide which tables and columns are read and which make a day. They vary by scenario and by day, but rarely,
so all the days and scenarios that agree on them share one selection.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from market_io.inputs.folder import scenario_of
from market_io.inputs.index import Entry, Part, Share, covers
from market_io.inputs.names import Names
from market_io.inputs.roles import UNKNOWN_TABLE, Roles
from schemas.conditions import Condition, DottedSettings, holds, in_words
from schemas.settings import BASE


@dataclass(frozen=True)
class Terms:
    """What the models' conditions come to."""

    roles: dict[str, Roles]
    settings: DottedSettings  # those that some condition names
    tables: frozenset[str]  # those that the market has

    def hold(self, condition: Condition) -> bool:
        """Judge a condition."""
        return holds(condition, self.settings, self.tables)

    def of(self, part: Part) -> Roles:
        """Give the facts of a part's table."""
        return self.roles.get(part.feeds, UNKNOWN_TABLE)

    def unread_columns(self) -> list[str]:
        """List, as `table.column`, the columns that are not read."""
        conditions = [(table, *item) for table, roles in self.roles.items() for item in roles.column_read_when.items()]
        return sorted(f"{table}.{column}" for table, column, condition in conditions if not self.hold(condition))

    def spared_tables(self) -> set[str]:
        """List the tables whose faults stop nothing."""
        return {table for table, roles in self.roles.items() if not self.hold(roles.needed_when)}


@dataclass
class Selection:
    """The parts that count, indexed by day."""

    terms: Terms
    entries: list[Entry]
    names: Names = field(init=False)

    def __post_init__(self) -> None:
        self.parts: list[tuple[Entry, Part]] = []
        self.warnings: list[tuple[Entry, str, str]] = []  # of whole files: each with its label and message
        self._choose()
        self.days: set[str] = set()
        self.auction_days: set[str] = set()
        self._dated: dict[str, list[tuple[Entry, Part]]] = defaultdict(list)
        self._undated = [(entry, part) for entry, part in self.parts if part.standing or part.lost]
        for entry, part in self.parts:
            for day in part.days:
                self._dated[day].append((entry, part))
            self.days.update(made := self.days_made(part))
            self.auction_days.update(() if self.terms.of(part).without_auction else made)

    def days_made(self, part: Part) -> list[str]:
        """List the days that a part makes days of the market, whether its rows are sound or not."""
        columns = {column for column, condition in self.terms.of(part).makes_day.items() if self.terms.hold(condition)}
        if not columns or "" in columns:
            return list(part.days) if columns else []
        return [day for day, slot in part.days.items() if slot.faults or columns.intersection(slot.filled)]

    def has_table(self, table: str) -> bool:
        """Tell whether a table has rows on any day."""
        return table in self.terms.tables

    def shares(self, day: str) -> tuple[list[Share], list[str]]:
        """List what each part gives to a day, and warn of those that a later revision replaces."""
        slots = [(entry, part, part.days[day], day) for entry, part in self._dated.get(day, ())]
        for entry, part in self._undated:
            spans = (*part.standing.items(), *part.lost.items())
            slots += [(entry, part, slot, span) for span, slot in spans if covers(span, day)]
        return _latest([Share(*slot, overlay=scenario_of(slot[0].path) != BASE) for slot in slots])

    def _choose(self) -> None:
        copies = dict(_copies(self.entries))
        for entry in self.entries:
            read = [part for part in entry.parts if self.terms.hold(self.terms.of(part).read_when)]
            if read or not entry.parts:
                self.warnings += [(entry, label, message) for label, message in entry.warnings]
            for part in entry.parts:
                if not self.terms.hold(condition := self.terms.of(part).read_when):
                    if part.days or part.standing or part.lost:
                        message = f"not read, because {part.feeds} counts only if {in_words(condition)}"
                        self.warnings.append((entry, part.label, message))
                elif original := copies.get(id(part)):
                    self.warnings.append((entry, part.label, f"identical to {original}, so it is read only once"))
                else:
                    self.parts.append((entry, part))


def _copies(entries: list[Entry]) -> Iterator[tuple[int, str]]:
    """Find the parts whose bytes and meaning another has. Names matter too: they give the table, and OMIE's day."""
    first: dict[tuple[Any, ...], Part] = {}
    for entry in sorted(entries, key=lambda entry: (len(entry.path), entry.path)):
        for part in (part for part in entry.parts if part.content and (part.days or part.standing)):
            digests = [slot.digest for slot in part.slots()]
            identity = (scenario_of(entry.path), part.content, part.table, part.revision, *part.days, *digests)
            if (original := first.setdefault(identity, part)) is not part:
                yield id(part), original.label


def _latest(shares: list[Share]) -> tuple[list[Share], list[str]]:
    ranked = sorted((share for share in shares if share.part.edition), key=_seniority)
    latest = {share.part.edition: share for share in ranked}
    kept, warnings = [], []
    for share in shares:
        best = latest.get(share.part.edition, share)
        if _seniority(share) == _seniority(best):
            kept.append(share)
        else:
            warnings.append(f"{share.part.label}: not used, because {best.part.label} replaces it")
    return kept, warnings


def _seniority(share: Share) -> tuple[bool, int]:
    return share.overlay, share.part.revision
