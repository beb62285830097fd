"""From a file's own columns to ours: one row for each period, side or zone that runs across, with all that it needs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Flags, Ints
from market_io.readers.dates_in_text import Dates, dates_in
from market_io.readers.layout.arrangement import Group
from market_io.readers.layout.body import Body
from market_io.readers.layout.meanings import Meaning
from market_io.readers.parsing.labels import as_text, translated
from market_io.readers.rows import TEXT, flags_of, with_column
from market_io.readers.vocabulary import month_named
from market_io.readers.wider_words import BORDER, MEASURE, MONTH, PERIOD_END, PLANT, QUARTER, VALUE, YEAR

ROW_OF = "row of "  # with a column's name, the row that its cells came from
_BOOKKEEPING = ("source_row", "misfit", "unended")
_BORDERS = (
    r"^\s*(?P<start>[^<]+?)\s*(?:→|-+>|=?>|⇒| [-–—] | to )\s*(?P<end>.+?)\s*$",
    r"^\s*(?P<end>.+?)\s*(?:←|<[-=]*)\s*(?P<start>[^-=>][^>]*?)\s*$",
    r"^\s*(?P<start>[^-–—_/<]+)[-–—_/](?P<end>[^-–—_/]+?)\s*$",
)


@dataclass
class Unfolder:
    """Turns a body into a plain table. `measures` says what the cells of a column such as Показник name."""

    body: Body
    groups: list[Group]
    measures: dict[str, Meaning]

    def __post_init__(self) -> None:
        self.layout, choice = self.body.layout, self.body.meanings.choice_column
        # A measure may name its side too, as in `Sell price`.
        names_it = any(meaning.choice for meaning in self.measures.values())
        self.choice_column = choice.name if choice and names_it and choice.name not in self.layout.names else ""

    @property
    def names(self) -> set[str]:
        """The columns of the plain table."""
        names = self.layout.names | {meaning.column for meaning in self.measures.values()} | {self.choice_column}
        names |= {"period"} if PERIOD_END in names else set()
        names |= {"from_zone", "to_zone"} if BORDER in names else set()
        return names - {VALUE, MEASURE, ""}

    def chunks(self) -> Iterator[pa.Table]:
        """Give the rows under our names for the columns."""
        chunks: Iterable[pa.Table] = self.body.chunks()
        if self.measures and (chunks := list(chunks)):  # the rows of one key may lie far apart
            chunks = [self._gather(pa.concat_tables(chunks, promote_options="default"))]
        for cells in chunks:
            if len(cells := self._spread(cells)):
                yield self._complete(cells)

    def _cells_of(self, group: Group) -> dict[str, str]:
        """Give the names, in a chunk, of a group's cells by our columns."""
        names = {column: str(heading.place) for column, heading in group.columns.items()}
        if VALUE in names:
            place = names.pop(VALUE)
            names |= {meaning.column: f"{meaning.column} {place}" for meaning in self.measures.values()}
        return names

    def _gather(self, cells: pa.Table) -> pa.Table:
        """Join the rows that differ only in their measure, such as a forecast and its actual load."""
        measure = pc.utf8_trim_whitespace(as_text(cells[str(self.layout.shared[MEASURE].place)].combine_chunks()))
        misfit = flags_of(cells["misfit"].is_valid()) if "misfit" in cells.column_names else False
        known = flags_of(pc.is_in(measure, pa.array(list(self.measures), TEXT))) | misfit
        cells, measure = cells.filter(known), measure.filter(known)
        meanings = [self.measures.get(word) or next(iter(self.measures.values())) for word in measure.to_pylist()]
        if self.choice_column:
            cells = cells.append_column(self.choice_column, pa.array([m.choice or None for m in meanings], TEXT))
        keys = [str(h.place) for name, h in self.layout.shared.items() if name not in (MEASURE, VALUE)]
        keys += [self.choice_column] * bool(self.choice_column)
        tidy = {key: pc.utf8_lower(pc.utf8_trim_whitespace(as_text(cells[key].combine_chunks()))) for key in keys}
        frame = pa.table(tidy | {"part": cells["source_row"]}).to_pandas()
        frame["part"] = sum(_steps(values, cells) for values in self.layout.given.values())
        identity, frame["measure"] = list(frame.columns), [meaning.column for meaning in meanings]
        frame["turn"] = frame.groupby([*identity, "measure"], dropna=False, sort=False).cumcount()
        joined = frame.groupby([*identity, "turn"], dropna=False, sort=False).ngroup().to_numpy()
        order = np.lexsort((~np.broadcast_to(misfit, len(known))[known], joined))  # a misfit speaks for its whole row
        gathered = cells.take(order[np.unique(joined[order], return_index=True)[1]])
        for column in dict.fromkeys(meaning.column for meaning in self.measures.values()):
            rows, own = np.full(len(gathered), -1), np.flatnonzero(frame["measure"] == column)
            rows[joined[own]] = own
            picked = pa.array(rows, mask=rows < 0)
            gathered = gathered.append_column(ROW_OF + column, cells["source_row"].take(picked))
            for place in (str(heading.place) for heading in self.layout.read if heading.column == VALUE):
                gathered = gathered.append_column(f"{column} {place}", cells[place].take(picked))
        return gathered

    def _spread(self, cells: pa.Table) -> pa.Table:
        """Give a row for each row and group, in the file's order, unless the group's cells are all blank."""
        shared = self._cells_of(Group({}, {name: h for name, h in self.layout.shared.items() if name != MEASURE}))
        extras = [n for n in cells.column_names if n in (*_BOOKKEEPING, self.choice_column) or n.startswith(ROW_OF)]
        table = pa.table({column: cells[name] for column, name in (shared | {name: name for name in extras}).items()})
        if not self.groups:
            return table
        own = [self._cells_of(group) for group in self.groups]
        filled = np.stack(
            [np.any([_is_filled(cells[name]) for name in names.values()], axis=0) for names in own], axis=1
        )
        if "misfit" in cells.column_names:
            filled[:, 0] |= flags_of(cells["misfit"].is_valid())
        rows, groups = np.nonzero(filled)
        table = table.take(rows)
        for column in dict.fromkeys(column for names in own for column in names):
            blank = pa.nulls(len(cells), TEXT)
            stacked = [as_text(cells[names[column]].combine_chunks()) if column in names else blank for names in own]
            table = table.append_column(column, pa.concat_arrays(stacked).take(groups * len(cells) + rows))
        for key in dict.fromkeys(key for group in self.groups for key in group.keys):
            table = table.append_column(
                key, pa.array([group.keys.get(key) for group in self.groups], TEXT).take(groups)
            )
        texts = [min(group.columns.values(), key=lambda heading: heading.place).text for group in self.groups]
        return table.append_column("heading", pa.array(texts, TEXT).take(groups))

    def _complete(self, cells: pa.Table) -> pa.Table:
        for column, values in self.layout.given.items():
            choices = pa.array([None, *(values[row] or None for row in sorted(values))], TEXT)
            cells = cells.append_column(column, choices.take(_steps(values, cells)))
        if PERIOD_END in cells.column_names:
            cells = cells.rename_columns({PERIOD_END: "period"})
        if QUARTER in cells.column_names:
            cells = with_column(cells, "period", self._quarter_hours(cells))
        if BORDER in cells.column_names:
            cells = _split_borders(cells)
        if "to_zone" in self.layout.across:  # a matrix of borders has nothing on its diagonal
            cells = cells.filter(
                pc.not_equal(as_text(cells["from_zone"].combine_chunks()), cells["to_zone"]).fill_null(True)
            )
        if PLANT in cells.column_names:
            cells = with_column(cells, "unit", _joined(cells, (PLANT, "unit"), " "))
        if self.layout.names_lines_by_ends:
            cells = cells.append_column("line", _line_names(cells))
        if self.layout.holds_by_month:
            months = _joined(cells, (MONTH, YEAR), ".")
            for column, end in (("valid_from", 0), ("valid_to", -1)):
                cells = with_column(cells, column, translated(months, partial(self._end_of_month, end=end)))
        elif self.layout.month or {YEAR, MONTH} <= set(cells.column_names):
            cells = with_column(cells, "day", self._whole_dates(cells))
        return cells

    def _end_of_month(self, text: str, end: int) -> str:
        """Give a month's first or last day. What is no month is handed on, to be refused as no date."""
        months = dates_in(text).all_months
        if not months and self.layout.month:
            months = dates_in(f"{text}.{self.layout.month.year}").months
        return str(Dates(months=months).bounds[end]) if len(months) == 1 else text

    def _quarter_hours(self, cells: pa.Table) -> pa.Array:
        """Write an hour and its quarter as H1Q1."""
        first = 0 if "0" in self.layout.shared["period"].cells else 1
        hour, quarter = (pc.utf8_trim_whitespace(as_text(cells[name].combine_chunks())) for name in ("period", QUARTER))
        hour = translated(hour, lambda text: f"H{int(text) + 1 - first}" if text.isdecimal() else text)
        return pc.binary_join_element_wise(hour, quarter, pa.scalar("Q", TEXT))

    def _whole_dates(self, cells: pa.Table) -> pa.Array:
        """Write days such as 13 or 13.01 in full."""
        known = self.layout.month

        def part(name: str) -> pa.Array:
            if name in cells.column_names:
                return pc.utf8_trim(as_text(cells[name].combine_chunks()), " .")
            return pa.scalar(str(getattr(known, name)), TEXT)

        day, month, dot = part("day"), part(MONTH), pa.scalar(".", TEXT)
        if MONTH in cells.column_names:
            month = translated(month, lambda word: str(month_named(word.casefold()) or word))
        with_month = pc.if_else(
            pc.match_substring_regex(day, r"^\d\d?$"), pc.binary_join_element_wise(day, month, dot), day
        )
        is_short = pc.match_substring_regex(with_month, r"^\d\d?\.\d\d?$")
        return pc.if_else(is_short, pc.binary_join_element_wise(with_month, part(YEAR), dot), day)


def _is_filled(cells: pa.ChunkedArray) -> Flags:
    return flags_of(pc.not_equal(pc.utf8_trim_whitespace(cells), "") if cells.type == TEXT else cells.is_valid())


def _joined(cells: pa.Table, columns: tuple[str, str], mark: str) -> pa.Array:
    """Join the cells of two columns, or give the one that is there."""
    texts = [as_text(cells[name].combine_chunks()) for name in columns if name in cells.column_names]
    return pc.coalesce(pc.binary_join_element_wise(*texts, pa.scalar(mark, TEXT)), *texts)


def _line_names(cells: pa.Table) -> pa.Array:
    names = _joined(cells, ("from_node", "to_node"), "-")
    times = [name for name in ("day", "period", "timestamp", "valid_from", "valid_to") if name in cells.column_names]
    frame = cells.select(times).append_column("line", names).to_pandas()
    turns = frame.groupby(list(frame.columns), dropna=False, sort=False).cumcount()
    named = zip(names.to_pylist(), turns, strict=True)
    return pa.array([f"{name} #{turn + 1}" if turn else name for name, turn in named], TEXT)


def _steps(values: dict[int, str], cells: pa.Table) -> Ints:
    """Count, for each row, the values that have begun to hold by then."""
    return np.searchsorted(sorted(values), cells["source_row"].to_numpy(), side="right")


def _split_borders(cells: pa.Table) -> pa.Table:
    text = as_text(cells[BORDER].combine_chunks())
    found = [pc.extract_regex(text, pattern) for pattern in _BORDERS]
    for column, end in (("from_zone", "start"), ("to_zone", "end")):
        cells = with_column(cells, column, pc.coalesce(*(pc.struct_field(parts, end) for parts in found)).cast(TEXT))
    return cells
