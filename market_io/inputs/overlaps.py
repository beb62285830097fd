"""Bids that are in the input twice: a corrected daily file beside a monthly one, or a download appended twice.

Rows with ids clash by their key. Rows with none would add up unseen, so they are matched with their twins: rows of the
same period, zone, side, unit and volume.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from market_core.arrays import Ints
from market_io.inputs.digest import hash_rows
from market_io.inputs.findings import Findings
from market_io.inputs.index import Share
from market_io.inputs.resolve import take
from market_io.readers.rows import flags_of
from schemas.errors import Fault
from schemas.table import TableSpec

_OWNERS = ("unit", "participant")
_REVISION = re.compile(
    r"[ _-]*(?:\(\d+\)|(?<![^\W_])(?:v|rev|ver)\d+(?![^\W_])"
    r"|(?<![^\W_])(?:new|final|corr|fix|upd|copy|випр|уточн|нов|копія)[^\W_]*)|\.\w+$",
    re.IGNORECASE,
)
_SAMPLE_ROWS = 1_500  # a book of several times as many is first searched in a sample of its volumes
_SETTLE_IT = 'set overlap under [input] in market.toml: "add" counts both, and "latest" only the later.'


@dataclass(frozen=True)
class _Overlap:
    """Places of rows that repeat others. Unless it is `certain`, they may well be different bids."""

    later: Ints
    earlier: Ints
    twins: int
    certain: bool = True


def settle_overlaps(rows: pa.Table, spec: TableSpec, findings: Findings) -> pa.Table:
    """Report a day's bids that repeat others, or leave out those that are replaced, as the setting `overlap` says."""
    if (step := len(rows) // _SAMPLE_ROWS) > 2 and _has_one_file(rows):
        sampled = np.flatnonzero(hash_rows(rows.select(["volume_mw"])) % np.uint64(step) == 0)
        if len(sampled) > _SAMPLE_ROWS / 4 and not any(_Bids(take(rows, sampled), spec, findings).find()):
            return rows
    bids = _Bids(rows, spec, findings)
    for overlap in bids.find():
        bids.settle(overlap)
    return rows if bids.kept.all() else rows.filter(bids.kept)


def drop_replaced(rows: pa.Table, clashing: Ints, spec: TableSpec, findings: Findings) -> pa.Table:
    """Under `overlap = "latest"`, let the later file replace the other where sorted rows clash with the row before."""
    share, kept = rows["source_part"].to_numpy(), np.ones(len(rows), dtype=bool)
    place = _number(rows, _period_and_zones(spec) if spec.bids else list(spec.key))
    for pair in sorted({*zip(share[clashing].tolist(), share[clashing - 1].tolist(), strict=True)}):
        later, earlier = sorted(pair, key=lambda number: (_recency(findings.shares[number]), number), reverse=True)
        if later != earlier and _choice(findings.shares[later], findings.shares[earlier]) == "latest":
            replaced = kept & (share == earlier) & np.isin(place, place[share == later])
            winner, loser = (findings.shares[number].part.label for number in (later, earlier))
            _note_replaced(findings, winner, loser, int(replaced.sum()))
            kept &= ~replaced
    return rows.filter(kept)


class _Bids:
    """A day's bids of one table, in the order of their files."""

    def __init__(self, rows: pa.Table, spec: TableSpec, findings: Findings) -> None:
        self.rows, self.findings = rows, findings
        self.share, self.kept = rows["source_part"].to_numpy(), np.ones(len(rows), dtype=bool)
        self.has_no_id = flags_of(rows[spec.key[-1]].is_null())
        self.spec, self.owners = spec, [name for name in _OWNERS if name in spec.column_names]
        self.is_named = np.zeros(len(rows), dtype=bool)
        for name in self.owners:
            self.is_named |= flags_of(rows[name].is_valid())

    @cached_property
    def place(self) -> Ints:
        """Equal for one period and zone."""
        return _number(self.rows, _period_and_zones(self.spec))

    @cached_property
    def side(self) -> Ints:
        """Equal for one period, zone and side."""
        return _number(self.rows, ["period", *self.spec.series])

    @cached_property
    def bidder(self) -> Ints:
        """Equal for one period, zone, side and unit."""
        return _number(self.rows, ["period", *self.spec.series, *self.owners])

    @cached_property
    def twin(self) -> Ints:
        """Equal for twins."""
        return _number(self.rows, ["period", *self.spec.series, *self.owners, "volume_mw"])

    @cached_property
    def copy(self) -> Ints:
        """Equal for rows that agree in everything, their price too."""
        return _number(self.rows, [name for name in self.spec.column_names if name != self.spec.key[-1]])

    def find(self) -> Iterator[_Overlap]:
        """Find the overlaps within each file, then those between files. A scenario's files are matched apart."""
        in_scenario = np.array([share.overlay for share in self.findings.shares])[self.share]
        for number in np.unique(self.share):
            places = np.flatnonzero((self.share == number) & self.has_no_id)
            while len(places) > 2 and (overlap := self._appended(places) or self._interleaved(places)):
                yield overlap
                if len(places) == len(places := places[self.kept[places]]):
                    break
        for layer in (~in_scenario, in_scenario):
            if len(np.unique(self.share[layer])) > 1:
                yield from self._between_files(np.flatnonzero(layer))

    def settle(self, overlap: _Overlap) -> None:
        """Do as the files' setting says."""
        later, earlier = (self.findings.shares[self.share[rows[0]]] for rows in (overlap.later, overlap.earlier))
        here, there = later.part.label, earlier.part.label
        if later is earlier:
            here, there = (f"{here}, {self._row_range(rows)}" for rows in (overlap.later, overlap.earlier))
        if (choice := _choice(later, earlier)) == "add":
            return
        same = f"{overlap.twins:,} of its rows for this day are the same as those of {there}"
        if not overlap.certain:
            same = f"most of its rows for this day are for the same units and periods as those of {there}"
            self.findings.warnings.append(f"{here}: {same}. Both count; remove the old rows if these correct them.")
        elif choice == "latest":
            replaced = overlap.earlier[np.isin(self.place[overlap.earlier], self.place[overlap.later])]
            _note_replaced(self.findings, here, there, len(replaced))
            self.kept[replaced] = False
        elif self.is_named[overlap.later].mean() > 1 / 2:
            cause = f"{same} in period, zone, side, unit and volume, so they would count twice"
            self.findings.fail(Fault(cause, f"Remove one of the two, or {_SETTLE_IT}", here))
        else:
            advice = f"Both count. If one is a copy, remove it, or {_SETTLE_IT}"
            self.findings.warnings.append(f"{here}: {same} in period, zone, side and volume. {advice}")

    def _between_files(self, places: Ints) -> Iterator[_Overlap]:
        files = pd.Series(places).groupby(self.share[places]).indices
        shared = pd.Series(self.share[places]).groupby(self.bidder[places]).transform("nunique").to_numpy() > 1
        suspects = [number for number, own in files.items() if shared[own].any()]
        suspects.sort(key=lambda number: _recency(self.findings.shares[number]), reverse=True)
        for rank, number in enumerate(suspects):
            for other in suspects[rank + 1 :]:
                later, earlier = (own[self.kept[own]] for own in (places[files[number]], places[files[other]]))
                if twins := self._twins(later, earlier, self.twin) or self._twins(earlier, later, self.twin):
                    yield _Overlap(later, earlier, twins)
                elif self._may_correct(number, other) and self._twins(
                    later[self.is_named[later]], earlier, self.bidder
                ):
                    yield _Overlap(later, earlier, 0, certain=False)

    def _may_correct(self, later: int, earlier: int) -> bool:
        new, old = (self.findings.shares[number].part for number in (later, earlier))
        is_revision = _REVISION.sub("", new.label) == _REVISION.sub("", old.label)
        return is_revision or new.file_day_count < old.file_day_count

    def _twins(self, own: Ints, other: Ints, numbers: Ints) -> int:
        """Count the rows with no id that have a twin among the others, if most do in the periods that both have."""
        own = own[self.has_no_id[own] & np.isin(self.side[own], self.side[other])]
        twins = int(np.isin(numbers[own], numbers[other]).sum())
        return twins if twins > len(own) / 2 else 0

    def _appended(self, places: Ints) -> _Overlap | None:
        """Find a later stretch of a file that repeats most of what the file already has for its periods and zones."""
        # Unnamed bids often share a volume by chance, so theirs must share the price too.
        numbers = self.twin if self.is_named.all() else np.where(self.is_named, self.twin, -1 - self.copy)
        numbers = pd.factorize(numbers[places])[0]
        first = np.flatnonzero(np.diff(np.maximum.accumulate(numbers), prepend=-1))[numbers]
        # The seam is where the most rows have their first twin on the other side.
        straddling = np.cumsum(np.bincount(first, minlength=len(places)) - 1)
        seam = len(places) - int(np.argmax(straddling[::-1]))
        repeats = seam + np.flatnonzero(first[seam:] < seam)
        if len(np.unique(numbers[repeats])) < 2 or len(repeats) <= (repeats[-1] + 1 - seam) / 2:
            return None
        earlier, later, twins = places[:seam], places[seam:], places[repeats]
        is_paired = np.isin(numbers, numbers[repeats])
        # Two like blocks of one plant repeat a small part of their zone; a download repeats all of it, or of one side.
        of_zones = is_paired[np.isin(self.place[places], self.place[twins])].mean()
        of_sides = is_paired[np.isin(self.side[places], self.side[twins])].mean()
        has_many_bidders = len(np.unique(self.bidder[twins])) > len(np.unique(self.side[twins]))
        if max(of_zones, of_sides * has_many_bidders) <= 2 / 3:  # a row and its twin for each row that has none
            return None
        # A file that lists every unit's first step and then its second has twins too, but at other prices.
        if np.isin(self.copy[twins], self.copy[earlier]).mean() >= 1 / 4:
            return _Overlap(later, earlier, len(twins))
        has_both_sides = len(np.unique(self.side[twins])) > len(np.unique(self.place[twins]))
        return _Overlap(later, earlier, 0, certain=False) if has_both_sides and of_zones == 1 else None

    def _interleaved(self, places: Ints) -> _Overlap | None:
        """Find a file in which every row is there twice or more, as after joining two downloads and sorting them."""
        counts = np.bincount(self.twin[places])
        times = int(np.gcd.reduce(counts))
        if times < 2 or np.count_nonzero(counts) < 2:
            return None
        if (np.bincount(self.copy[places])[self.copy[places]] > 1).mean() <= 1 / 2:
            return None
        twins = pd.Series(self.twin[places])
        is_last = (twins.groupby(twins).cumcount() % times == times - 1).to_numpy()
        return _Overlap(places[is_last], places[~is_last], int(is_last.sum()))

    def _row_range(self, places: Ints) -> str:
        numbers = self.rows["source_row"].to_numpy()[places]
        return f"rows {numbers.min()} to {numbers.max()}"


def _has_one_file(rows: pa.Table) -> bool:
    share = rows["source_part"].to_numpy()
    return bool(share.min() == share.max())


def _period_and_zones(spec: TableSpec) -> list[str]:
    return ["period", *(column.name for column in spec.columns if "zone" in (column.defines, column.refers))]


def _number(rows: pa.Table, columns: list[str]) -> Ints:
    """Give rows that agree in these columns one number."""
    return pd.factorize(hash_rows(rows.select(columns)))[0]


def _recency(share: Share) -> tuple[int, list[tuple[str, int]]]:
    """Rank by the fewest days, then by name as people read it: `v10` is after `v9`, and `a (1).csv` after `a.csv`."""
    name = re.sub(r"\.[a-z]\w*", "", share.part.label.casefold())
    return -share.part.file_day_count, [
        (text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d{0,18})", name)
    ]


def _choice(later: Share, earlier: Share) -> str:
    return later.part.overlap or earlier.part.overlap


def _note_replaced(findings: Findings, later: str, earlier: str, count: int) -> None:
    if count:
        findings.warnings.append(f"{earlier}: {count:,} of its rows are not used, because {later} replaces them")
