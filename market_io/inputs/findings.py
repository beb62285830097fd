"""The faults and warnings of one day, each traced to its file and row."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Flags, Ints
from market_io.inputs.index import Share
from market_io.readers.rows import column_label, flags_of
from schemas.errors import MOST_FAULTS_SHOWN, Fault, InputError
from schemas.input_rules import Breach
from schemas.wording import counted


class Findings:
    """Collects what is wrong with a day, starting from what reading its files found."""

    def __init__(self, shares: list[Share], warnings: list[str], spared: set[str]) -> None:
        self.shares, self.spared = shares, spared  # the faults of spared tables stop nothing
        needed = [share for share in shares if share.part.feeds not in spared]
        self.faults = [fault for share in needed for fault in share.slot.faults]
        self.total = sum(share.slot.fault_count for share in needed)
        self.warnings = list(warnings)
        for share in shares:
            if share.part.feeds in spared and share.slot.faults:
                self._spare(share.slot.faults[0], share.slot.fault_count, share.part.feeds)
        self.unread = {share.part.feeds for share in shares if share.slot.fault_count and not share.slot.rows}
        self.left_out: dict[str, list[pa.Table]] = defaultdict(list)  # the faulty rows, by table
        self._spared_rows: dict[str, list[Ints]] = defaultdict(list)  # where faulty rows of spared tables came from

    def flag(self, rows: pa.Table, holds: Callable[[Share], bool]) -> Flags:
        """Flag the rows whose file meets a condition."""
        return np.array([holds(share) for share in self.shares])[rows["source_part"].to_numpy()]

    def downloaded(self, rows: pa.Table) -> Flags:
        """Flag the rows that come from an operator's download."""
        return self.flag(rows, lambda share: share.part.downloaded)

    def add(self, breach: Breach, rows: pa.Table) -> None:
        """Record a breach among these rows. A standing row counts once, however many periods it fills."""
        if not len((breach := self._without_echoes(breach, rows)).rows):
            return
        shares, numbers = (rows[name].take(breach.rows).to_pylist() for name in ("source_part", "source_row"))
        # The last entry for a row wins, so going backwards keeps its first.
        firsts = sorted({(shares[at], numbers[at]): at for at in reversed(range(len(shares)))}.items())
        if breach.is_warning:
            fault = self._fault(breach, rows, firsts[0][1])
            self.warnings.append(f"{fault} {len(firsts) - 1:,} more rows are alike." if firsts[1:] else str(fault))
        elif breach.table in self.spared:
            places = np.concatenate([breach.rows, *([] if breach.others is None else [breach.others])])
            self._spared_rows[breach.table].append(_origins(rows)[places])
            self._spare(self._fault(breach, rows, firsts[0][1]), len(firsts), breach.table)
        else:
            self.faults += [self._fault(breach, rows, at) for _, at in firsts[:MOST_FAULTS_SHOWN]]
            self.total += len(firsts)

    def fail(self, fault: Fault) -> None:
        """Record a fault that belongs to no one row."""
        self.faults.append(fault)
        self.total += 1

    def without_spared_faults(self, table: str, rows: pa.Table) -> pa.Table:
        """Leave out the rows of a spared table that break a rule, and those that they contradict."""
        faulty = self._spared_rows.get(table)
        return rows.filter(~np.isin(_origins(rows), np.concatenate(faulty))) if faulty else rows

    def raise_faults(self) -> None:
        """Fail the day if anything is wrong, showing every kind of fault before more of one kind."""
        if not self.faults:
            return
        seen: dict[tuple[Any, ...], int] = {}
        turns = {}
        for fault in dict.fromkeys(self.faults):
            kind = (fault.file, fault.column, fault.remedy)
            turns[fault] = seen[kind] = seen.get(kind, 0) + 1
        fairly = sorted(turns, key=turns.__getitem__)
        shown = sorted(fairly[:MOST_FAULTS_SHOWN], key=lambda fault: (fault.file or "", fault.row or 0))
        raise InputError(shown + fairly[MOST_FAULTS_SHOWN:], self.total - (len(self.faults) - len(turns)))

    def _spare(self, fault: Fault, count: int, table: str) -> None:
        more = f" ({counted(count - 1, 'more fault')})" if count > 1 else ""
        self.warnings.append(f"{fault}{more} No stage needs {table}, so the day runs without those rows.")

    def _without_echoes(self, breach: Breach, rows: pa.Table) -> Breach:
        if not breach.misses:
            return breach
        table, *link = breach.misses
        real = np.full(len(breach.rows), not self.unread & {table.partition("/")[0], ""})
        for faulty in self.left_out[table] if link else ():
            if link[0] in faulty.column_names:
                real &= ~flags_of(pc.is_in(rows[link[1]].take(breach.rows), faulty[link[0]], skip_nulls=True))
        return replace(breach, rows=breach.rows[real])

    def _fault(self, breach: Breach, rows: pa.Table, at: int) -> Fault:
        row = rows.slice(breach.rows[at], 1).to_pylist()[0]
        part = self.shares[row["source_part"]].part
        other = ""
        if breach.others is not None:
            counterpart = rows.slice(breach.others[at], 1).to_pylist()[0]
            other = f"{self.shares[counterpart['source_part']].part.label}, row {counterpart['source_row']}"
        cause, remedy = breach.in_words(row, other)
        return Fault(cause, remedy, part.label, row["source_row"], column_label(breach.column, part.headers))


def _origins(rows: pa.Table) -> Ints:
    """Give one number for each row's file and row in it."""
    return rows["source_part"].to_numpy().astype(np.int64) << 40 | rows["source_row"].to_numpy()
