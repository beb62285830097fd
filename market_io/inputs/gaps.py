"""What is usually there and is missing on a day: a table, a series such as one border, or some of its periods.

All of it comes from the index, so a day's fingerprint can cover these warnings without loading any rows.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property
from itertools import groupby

from market_io.inputs.index import SEPARATOR, TOO_MANY, Coverage
from market_io.inputs.roles import Roles
from market_io.inputs.selection import Selection
from schemas.calendar import period_count
from schemas.settings import Settings
from schemas.wording import listed

NEIGHBOURS = 3  # days of the market on either side, ...
REACH = 7  # ... within so many days
USUAL = 2 / 3  # the share of days on which a series must be there to be missed
SMALL_HOLE = 1 / 5  # a series that may be for part of the day is taken to have a hole if it lacks at most this share
_MOST_NAMED, _MOST_PER_TABLE = 5, 4


@dataclass
class Gaps:
    """Finds the gaps of each day of one selection."""

    selection: Selection
    settings: Settings
    _period_counts: dict[date, int] = field(default_factory=dict)
    _coverages: dict[date, dict[str, Coverage]] = field(default_factory=dict)

    @cached_property
    def _tables(self) -> set[str]:
        return {self.selection.terms.of(part).becomes or part.feeds for _, part in self.selection.parts}

    def warnings(self, day: date, explained: set[str]) -> list[str]:
        """Describe a day's gaps, but not in the tables that are `explained` otherwise or have faults."""
        if not self._is_market_day(day):
            return []
        before, after = ([day + sign * timedelta(step + 1) for step in range(REACH)] for sign in (-1, 1))
        around = [near for side in (before, after) for near in list(filter(self._is_market_day, side))[:NEIGHBOURS]]
        faulty = {share.part.feeds for share in self.selection.shares(day.isoformat())[0] if share.slot.faults}
        warnings, traded = [], self._traded(day)
        for table, roles in self.selection.terms.roles.items():
            if (
                (roles.gaps != "ignored" or roles.still_missed)
                and not roles.becomes
                and table in self._tables
                and not (faulty | explained) & {table, ""}
            ):
                if table in self._coverage(day) or roles.still_missed == "profiles":
                    warnings += _in_words(table, roles, self._missing_series(table, roles, day, around, traded))
                elif reason := self._why_table_is_missed(table, roles, day, around):
                    warnings.append(f"No row of {table} holds on this day, though {reason}. Is a file missing?")
        return warnings

    def _why_table_is_missed(self, table: str, roles: Roles, day: date, around: list[date]) -> str:
        if not roles.is_complete and self._skips_weekday(table, None, day):
            return ""
        if not roles.has_day and not any(table in self._coverage(near) for near in around if near < day):
            return ""  # a register may well start later than the market
        if _is_usual([table in self._coverage(near) for near in around], roles):
            return "nearby days have some"
        others = (date.fromisoformat(other) for other in self.selection.days if other != day.isoformat())
        having = [table in self._coverage(other) for other in others]
        return "most days have some" if sum(having) > 1 and _is_usual(having, roles) else ""

    def _missing_series(
        self, table: str, roles: Roles, day: date, around: list[date], traded: int
    ) -> Iterator[tuple[str, int]]:
        """Give each series that has a gap, with the periods that it lacks, or 0 if it has none at all."""
        here = self._coverage(day).get(table, {})
        nearby = {near: self._coverage(near).get(table, {}) for near in around}
        if roles.still_missed == "table" or any(TOO_MANY in coverage for coverage in (here, *nearby.values())):
            return
        if roles.still_missed == "profiles":
            nearby = {near: self._profiles(held, near) for near, held in nearby.items()}
            here = {
                series: periods for series, periods in here.items() if any(series in held for held in nearby.values())
            }
        for series in sorted(set().union(*nearby.values()) - here.keys()):
            row = series.rpartition(SEPARATOR)[0] + SEPARATOR
            missed = (series == row or row in here) and _is_usual([series in held for held in nearby.values()], roles)
            if missed and (roles.is_complete or not self._skips_weekday(table, series, day)):
                yield series, 0
        for series, periods in ((series, periods) for series, periods in here.items() if traded & ~periods):
            key, _, column = series.rpartition(SEPARATOR)
            if not (lacking := traded & ~periods & (here[key + SEPARATOR] if column else traded)):
                continue
            if not (roles.is_complete and column in ("", *roles.needs_one_of)):
                alike = [near for near in around if self._period_count(near) == self._period_count(day)]
                usual = [nearby[near][series] for near in alike if series in nearby[near]]
                lacking = _unusual(lacking, traded, usual, roles)
            if lacking:
                yield series, lacking

    def _profiles(self, coverage: Coverage, day: date) -> Coverage:
        """Keep the series that name each period of a day, one by one."""
        return {
            series: periods for series, periods in coverage.items() if periods.bit_count() == self._period_count(day)
        }

    def _skips_weekday(self, table: str, series: str | None, day: date) -> bool:
        """A contract for working days is not missing on a Sunday."""
        weeks = filter(self._is_market_day, (day + timedelta(weeks=step) for step in (-3, -2, -1, 1, 2, 3)))
        held = [self._coverage(other).get(table, {}) for other in weeks]
        lacking = [series not in coverage if series else not coverage for coverage in held]
        return sum(lacking) > len(lacking) / 2

    def _coverage(self, day: date) -> dict[str, Coverage]:
        """Give, by table, the periods of each series on a day. Curves count as orders."""
        if day not in self._coverages:
            tables: dict[str, Coverage] = {}
            for _, part, slot, _, _ in self.selection.shares(day.isoformat())[0]:
                if slot.rows:
                    table = self.selection.terms.of(part).becomes or part.feeds
                    own = self.selection.coverage(part, slot)
                    held = tables.setdefault(table, own)
                    if held is not own:
                        tables[table] = held | {series: held.get(series, 0) | own[series] for series in own}
            self._coverages[day] = tables
        return self._coverages[day]

    def _traded(self, day: date) -> int:
        """Give the periods of the tables that make the day."""
        periods = 0
        for table, coverage in self._coverage(day).items():
            if table in self.selection.terms.making_days:
                for held in coverage.values():
                    periods |= held
        return periods & (2 ** (self._period_count(day) + 1) - 2)

    def _is_market_day(self, day: date) -> bool:
        return day.isoformat() in self.selection.days

    def _period_count(self, day: date) -> int:
        if day not in self._period_counts:
            self._period_counts[day] = period_count(day, self.settings.timezone, self.settings.minutes_on(day))
        return self._period_counts[day]


def _is_usual(having: list[bool], roles: Roles) -> bool:
    """Tell, from whether other days have something, whether this one should. One day proves little of a contract."""
    least = 1 if roles.is_complete or roles.bids else 2
    return sum(having) >= max(least, len(having) * (1 / 2 if roles.is_complete else USUAL))


def _unusual(lacking: int, traded: int, around: list[int], roles: Roles) -> int:
    """Keep the lacking periods that the days around usually have, or a small hole that none of them has."""
    is_small = lacking.bit_count() <= SMALL_HOLE * traded.bit_count()
    having = {period: [bool(periods >> period & 1) for periods in around] for period in _numbers(lacking)}
    return sum(1 << period for period, held in having.items() if _is_usual(held, roles) or (is_small and all(held)))


def _in_words(table: str, roles: Roles, gaps: Iterator[tuple[str, int]]) -> list[str]:
    alike: dict[tuple[str, int], list[str]] = defaultdict(list)
    for series, periods in gaps:
        *key, column = series.split(SEPARATOR)
        alike[column, periods].append(_name(dict(zip(roles.series, key, strict=False))))
    lines = []
    for (column, periods), names in sorted(alike.items())[:_MOST_PER_TABLE]:
        shown = sorted(names)[:_MOST_NAMED] + [f"{len(names) - _MOST_NAMED:,} more"] * (len(names) > _MOST_NAMED)
        whose = f" for {listed(shown)}" if any(names) else ""
        when = f"in {_describe(periods)}, though it has at other times"
        when = when if periods else "on this day, though nearby days have"
        lines.append(f"The table {table} has no {column or 'row'}{whose} {when}. Are rows missing?")
    if len(alike) > _MOST_PER_TABLE:
        lines[-1] += f" It has {len(alike) - _MOST_PER_TABLE:,} more such gaps."
    return lines


def _name(key: dict[str, str]) -> str:
    border = [f"{key.pop('from_zone')} to {key.pop('to_zone')}"] if "from_zone" in key else []
    words = border + [f"{column} {value}" for column, value in key.items() if value]
    return f"{words[0]} ({', '.join(words[1:])})" if words[1:] else "".join(words)


def _numbers(periods: int) -> list[int]:
    return [period for period in range(periods.bit_length()) if periods >> period & 1]


def _describe(periods: int) -> str:
    runs = [[period for _, period in run] for _, run in groupby(enumerate(_numbers(periods)), lambda at: at[1] - at[0])]
    spans = ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)
    return f"period{'s' * (periods.bit_count() > 1)} {spans}"
