"""The parts of files that count under one set of settings, and what they give to each day.

Settings decide which tables and columns are read and which make a day. They vary by scenario and by day, but rarely,
so all the days and scenarios that agree on them share one selection.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple

from market_io.inputs.folder import scenario_of
from market_io.inputs.index import ALL_DAYS, SEPARATOR, TOO_MANY, Coverage, Entry, Part, Share, Slot, covers
from market_io.inputs.names import Names
from market_io.inputs.roles import UNKNOWN_TABLE, Roles
from market_io.readers.naming import span_in_name
from schemas.conditions import Condition, DottedSettings, holds, in_words
from schemas.settings import BASE


@dataclass(frozen=True)
class ReadingTerms:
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

    def reads(self, part: Part) -> bool:
        """Tell whether a part's table is read."""
        return part.feeds not in self._unread_tables

    @cached_property
    def making_days(self) -> dict[str, set[str]]:
        """The tables that make a day, each with the columns by which it does; "" stands for any row."""
        making = {
            table: {column for column, condition in roles.makes_day.items() if self.hold(condition)}
            for table, roles in self.roles.items()
        }
        return {table: columns for table, columns in making.items() if columns}

    @cached_property
    def _unread_tables(self) -> set[str]:
        return {table for table, roles in self.roles.items() if not self.hold(roles.read_when)}

    def unread_columns(self) -> list[str]:
        """List, as `table.column`, the columns that are not read."""
        conditions = [(table, *item) for table, roles in self.roles.items() for item in roles.column_read_when.items()]
        return sorted(f"{table}.{column}" for table, column, condition in conditions if not self.hold(condition))

    def spared_tables(self) -> set[str]:
        """List the tables whose faults stop nothing."""
        return {table for table, roles in self.roles.items() if not self.hold(roles.needed_when)}


class Notice(NamedTuple):
    """A warning about a whole file or part."""

    label: str
    message: str
    when: tuple[str, ...] = (ALL_DAYS,)  # the days and spans that it concerns


@dataclass(eq=False)
class Selection:
    """The parts that count, indexed by day."""

    terms: ReadingTerms
    entries: list[Entry]
    names: Names = field(init=False)

    def __post_init__(self) -> None:
        self.parts: list[tuple[Entry, Part]] = []
        self.set_aside: list[Notice] = []
        self._choose()
        self._respelled: dict[tuple[str, str, int], Coverage] = {}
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
        columns = self.terms.making_days.get(part.feeds)
        if not columns or "" in columns:
            return list(part.days) if columns else []
        return [day for day, slot in part.days.items() if slot.faults or columns.intersection(slot.filled)]

    def has_table(self, table: str) -> bool:
        """Tell whether a table has rows on any day."""
        return table in self.terms.tables

    @cached_property
    def zones_in_use(self) -> set[str]:
        """The zones that some table names on any day, other than as one end of a border or a node's place."""
        parts = [(part, self.terms.of(part)) for _, part in self.parts]
        using = [part for part, roles in parts if roles.trades or roles.refers.get("zone")]
        zones = {zone for part in using for slot in part.slots() for zone in slot.names.get("zone", ())}
        return {self.names.spellings.get(zone, zone) for zone in zones}

    @cached_property
    def notices(self) -> list[Notice]:
        """The warnings about whole files and parts."""
        notices = list(self.set_aside)
        for entry in self.entries:
            read = [part for part in entry.parts if self.terms.reads(part)]
            when: dict[str, list[str]] = defaultdict(list)
            for part in read if entry.warnings else ():
                for label in part.enclosing_labels:
                    when[label] += _times(part)
            for label, message in entry.warnings if read or not entry.parts else ():
                notices.append(Notice(label, message, tuple(when[label]) or self._named_span(label)))
        return notices

    def notices_on(self, day: str) -> list[Notice]:
        """List the warnings about the files that concern a day."""
        dated, undated = self._notices_by_time
        return [notice for span, notice in undated if covers(span, day)] + dated.get(day, [])

    def shares(self, day: str) -> tuple[list[Share], list[str]]:
        """List what each part gives to a day, and warn of those that another replaces."""
        slots = [(entry, part, part.days[day], day) for entry, part in self._dated.get(day, ())]
        for entry, part in self._undated:
            spans = (*part.standing.items(), *part.lost.items())
            slots += [(entry, part, slot, span) for span, slot in spans if covers(span, day)]
        shares = [Share(*slot, overlay=scenario_of(slot[0].path) != BASE) for slot in slots]
        if not any(share.part.edition or share.part.by_alias for share in shares):
            return shares, []
        better = _later_revisions(shares) | self._properly_named(shares)
        warnings = [_replaced(shares[at], label) for at, label in better.items()]
        return [share for at, share in enumerate(shares) if at not in better], warnings

    def coverage(self, part: Part, slot: Slot) -> Coverage:
        """Give the periods of a slot's series, with zones as the market spells them and none from outside it."""
        if slot.coverage < 0:
            return {}
        if (place := (part.label, part.table, slot.coverage)) not in self._respelled:
            roles, coverage = self.terms.of(part), defaultdict[str, int](int)
            is_zone = [(roles.defines | roles.refers).get(column) == "zone" for column in roles.series]
            outside = self.names.unknown["zone"] if self.auction_days else frozenset()
            for series, periods in part.coverages[slot.coverage].items():
                words = series.split(SEPARATOR)
                for at in compress(range(len(words)), is_zone) if series != TOO_MANY else ():
                    words[at] = self.names.spellings.get(words[at] or part.zone, words[at] or part.zone)
                if outside.isdisjoint(compress(words, is_zone)):
                    coverage[SEPARATOR.join(words)] |= periods
            self._respelled[place] = dict(coverage)
        return self._respelled[place]

    def _properly_named(self, shares: list[Share]) -> dict[int, str]:
        """People keep an original such as Споживання.xlsx beside the load.csv that they made of it. That one wins."""
        return {
            at: other.part.label
            for at, share in enumerate(shares)
            if share.part.by_alias
            for other in shares
            if (other.part.feeds, other.overlay) == (share.part.feeds, share.overlay)
            and other.slot.rows
            and not other.part.by_alias
            and self._may_be_original(share, other)
        }

    def _may_be_original(self, share: Share, other: Share) -> bool:
        if self.terms.of(share.part).least_wins:  # outages beside a profile; a row that is there twice does no harm
            return False
        own, others = (self.coverage(each.part, each.slot).keys() for each in (share, other))
        if share.slot.faults or not own or not others:
            return True
        if TOO_MANY in own | others:
            zones = set(share.slot.names.get("zone", ()))
            return not zones or not zones.isdisjoint(other.slot.names.get("zone", ()))
        return not own.isdisjoint(others)

    @cached_property
    def _notices_by_time(self) -> tuple[dict[str, list[Notice]], list[tuple[str, Notice]]]:
        dated, undated = defaultdict(list), []
        for notice in self.notices:
            for when in dict.fromkeys(notice.when):
                if "/" in when:
                    undated.append((when, notice))
                else:
                    dated[when].append(notice)
        return dict(dated), undated

    def _named_span(self, label: str) -> tuple[str]:
        """A file that gave no rows concerns the days in its name, if the market has any of them, and else all."""
        named = span_in_name(label)
        span = f"{min(named)}/{max(named)}" if named else ALL_DAYS
        return (span if any(covers(span, day) for day in self.days) else ALL_DAYS,)

    def _choose(self) -> None:
        copies = dict(_copies(self.entries))
        for entry in self.entries:
            for part in entry.parts:
                if not self.terms.reads(part):
                    condition = self.terms.of(part).read_when
                    message = f"not read, because {part.feeds} counts only if {in_words(condition)}"
                elif original := copies.get(id(part)):
                    message = f"identical to {original}, so it is read only once"
                else:
                    self.parts.append((entry, part))
                    continue
                if when := _times(part):
                    self.set_aside.append(Notice(part.label, message, when))


def _times(part: Part) -> tuple[str, ...]:
    return (*part.days, *part.standing, *part.lost)


def _copies(entries: list[Entry]) -> Iterator[tuple[int, str]]:
    """Find the parts whose bytes and meaning another has. Names matter too: they give the table, and OMIE's day."""
    first: dict[tuple[Any, ...], Part] = {}
    for entry in sorted(entries, key=lambda entry: (len(entry.path), entry.path)):
        for part in (part for part in entry.parts if part.content and (part.days or part.standing)):
            digests = [slot.digest for slot in part.slots()]
            identity = (scenario_of(entry.path), part.content, part.table, part.revision, *part.days, *digests)
            if (original := first.setdefault(identity, part)) is not part:
                yield id(part), original.label


def _later_revisions(shares: list[Share]) -> dict[int, str]:
    """Name what replaces each share of which there is a later revision, by its place."""
    ranked = sorted((share for share in shares if share.part.edition), key=_seniority)
    latest = {share.part.edition: share for share in ranked}
    best = [latest.get(share.part.edition, share) for share in shares]
    return {at: best[at].part.label for at, share in enumerate(shares) if _seniority(share) != _seniority(best[at])}


def _replaced(share: Share, by: str) -> str:
    part = share.part
    if not part.by_alias:
        return f"{part.label}: not used, because {by} replaces it"
    if sum(other.label == part.label for other in share.entry.parts) > 1:
        return f"{part.label}: its {part.feeds} are not used, because {by} replaces them"
    return f"{part.label}: not used, because {by} replaces it. To read both, start its name with {part.feeds}"


def _seniority(share: Share) -> tuple[bool, int]:
    return share.overlay, share.part.revision
