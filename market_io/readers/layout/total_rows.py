"""Take the totals out of one table's rows. `totals` has the rules that tell them."""

import re
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Flags
from market_io.readers.layout.across import NUMBER
from market_io.readers.layout.arrangement import TIME_COLUMNS, Layout
from market_io.readers.layout.headings import Heading
from market_io.readers.layout.total_words import SUMMARY, strengths
from market_io.readers.layout.totals import ColumnRoles, Totals
from market_io.readers.parsing.units import is_money
from market_io.readers.rows import with_column
from market_io.readers.wider_words import BORDER, MEASURE, VALUE

_OWNERS = ("unit", "participant")
_COMMENT = re.compile(r"note|comment|remark|приміт|комент|примеч|коммент", re.IGNORECASE)


@dataclass
class TotalRows:
    """Remembers the rows that it left out, and those that it doubted, each with its word for a total if it has one."""

    layout: Layout
    keeps_all: bool
    left_out: dict[int, str] = field(default_factory=dict)
    doubtful: dict[int, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # Lists that stand side by side, each with its own names, have their totals in different rows.
        lists = [list(group.columns.values()) for group in self.layout.groups]
        has_own_names = any(not self.layout.is_numeric(heading) for headings in lists for heading in headings)
        self.lists = lists if has_own_names else []

    def without_worded(self, cells: pa.Table) -> pa.Table:
        """Leave out the rows that have a word such as Разом where a date, a side or a number is due."""
        if self.keeps_all:
            return cells
        flags = np.zeros(len(cells), dtype=bool)
        for heading in self.layout.shared.values() if self.lists else self.layout.read:
            is_time = heading.column in TIME_COLUMNS
            if self.layout.is_typed(heading):
                found = strengths(cells[str(heading.place)], with_summaries=is_time)
                flags |= False if found is None else found >= SUMMARY
        return self._without(cells, flags)

    def without_sums(self, cells: pa.Table, count: int) -> pa.Table:
        """Give the last `count` of these rows, less the totals among them."""
        last = cells.slice(len(cells) - count)
        if self.keeps_all or not any(map(self.layout.is_numeric, self.layout.read)):
            return last
        shared = list(self.layout.shared.values())
        for own in self.lists or [[]]:
            roles = self._roles(shared + own if own else self.layout.read, cells)
            totals, doubts = (flags[-count:] for flags in Totals(cells, roles).find())
            self.doubtful |= self._words(last, doubts)
            if not own:
                return self._without(last, totals)
            self.left_out |= self._words(last, totals)
            for name in _places(own):
                last = with_column(last, name, pc.if_else(totals, None, last[name]))
        return last

    def _without(self, cells: pa.Table, totals: Flags) -> pa.Table:
        self.left_out |= self._words(cells, totals)
        return cells.filter(~totals) if totals.any() else cells

    def _words(self, cells: pa.Table, flags: Flags) -> dict[int, str]:
        if not flags.any():
            return {}
        cells, words = cells.filter(flags), np.full(flags.sum(), "", dtype=object)
        for name in filter(str.isdigit, cells.column_names):
            is_time = self.layout.headings[int(name)].column in TIME_COLUMNS
            if (found := strengths(cells[name], with_summaries=is_time)) is not None:
                words[found > 0] = cells[name].filter(found > 0).to_pylist()
        return dict(zip(cells["source_row"].to_pylist(), words, strict=True))

    def _roles(self, headings: list[Heading], cells: pa.Table) -> ColumnRoles:
        layout = self.layout
        needed = [c.name for c in layout.spec.columns if not c.optional and (c.choices or c.name.endswith("zone"))]
        keys = [h for h in headings if h.column in (*TIME_COLUMNS, MEASURE, BORDER, *needed) and not h.keys]
        keys += [layout.headings[place] for place in layout.kept_by if layout.headings[place] not in keys]
        numbers = [heading for heading in headings if layout.is_numeric(heading)]
        words = [heading for heading in headings if heading not in keys and not layout.is_typed(heading)]
        names = [heading for heading in words if heading.column in (*layout.spec.key, *_OWNERS)]
        others = [layout.headings[place] for place in layout.extent.watched if str(place) in cells.column_names]
        comments = [heading for heading in others if _COMMENT.search(heading.text)]
        return ColumnRoles(
            keys=_places(keys),
            names=_places(names),
            traits=_places([heading for heading in words if heading not in names] + comments),
            unread=_places([heading for heading in others if heading not in comments]),
            counters=_places([heading for heading in others if heading.place == 0 and heading.kind == NUMBER]),
            amounts=_places([h for h in numbers if h.column.endswith("_mw") or h.column == VALUE]),
            prices=_places([h for h in numbers if is_money(h.column) and h.column != "price_end"]),
            zones=_places([h for h in keys if h.column.endswith("zone") or h.column in (BORDER, MEASURE)]),
            standing=_places([h for h in keys if h.column in TIME_COLUMNS and layout.spec.any_time]),
        )


def _places(headings: list[Heading]) -> list[str]:
    return [str(heading.place) for heading in headings]
