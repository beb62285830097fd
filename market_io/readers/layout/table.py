"""One of our own tables, from any sheet of cells: text, a worksheet or Parquet.

Finding it goes from `header`, the rows that name the columns, through `headings` and `columns`, what each column is,
to `arrangement`, how they group, and `lacking`, what comes from elsewhere. Reading it goes from `body`, the rows that
are data, through `unfold`, which gives them our own layout, to `convert`, which reads their cells.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace

import pyarrow.compute as pc

from market_io.readers.layout.arrangement import Group, Layout, arrange
from market_io.readers.layout.body import Body
from market_io.readers.layout.clues import Clues
from market_io.readers.layout.columns import settle_columns
from market_io.readers.layout.contradictions import warn_of_contradictions
from market_io.readers.layout.convert import convert
from market_io.readers.layout.header import NoHeaderError, find_header
from market_io.readers.layout.headings import Heading, read_headings
from market_io.readers.layout.lacking import Completer
from market_io.readers.layout.meanings import Match, Meaning, Meanings
from market_io.readers.layout.plain_table import PlainTable
from market_io.readers.layout.remarks import report_columns
from market_io.readers.layout.sheet import Sheet
from market_io.readers.layout.stated_units import stated_unit
from market_io.readers.layout.unfold import Unfolder
from market_io.readers.parsing.units import StatedUnit
from market_io.readers.rows import Rows
from market_io.readers.source import FOR_THIS_FILE, Source, UnreadableError
from market_io.readers.wider_words import MEASURE, PERIOD_END, VALUE
from schemas.errors import spell
from schemas.wording import listed

Units = dict[str, StatedUnit]
_MOST_NOTES = 5


class FoundTable:
    """A table in a sheet. Making one raises `UnreadableError` if the sheet's layout cannot be understood.

    `without` are the places of columns that belong to another table.
    """

    def __init__(self, source: Source, sheet: Sheet, name: str, without: Collection[int] = ()) -> None:
        self.outer, self.sheet, self.name, self.without = source, sheet, name, without
        self.source = replace(source, warnings=[])  # nothing is said of a sheet that proves to be another table
        self.meanings = Meanings(self.source, source.spec(name))
        self.usual_words = 0  # counts the columns that its header names in the usual words
        with self._as_its_fault():
            try:
                self.layout = self._find_layout()
            except UnreadableError as error:
                raise NoHeaderError(**vars(error)) if error.column and self.usual_words < 2 else error from None

    @property
    def has_only_usual_words(self) -> bool:
        """Whether every column that is read has a header in the usual words."""
        return all(heading.match < Match.WIDER for heading in self.layout.read)

    def rows(self) -> Iterator[Rows]:
        """Read the table."""
        source, body = self.source, Body(self.sheet, self.layout, self.meanings)
        if PERIOD_END in self.layout.names:  # a header such as `Interval end` says what its times mark
            ends = {"time_labels": "end", "timestamp_labels": "end"}
            source = replace(source, options=source.options.model_copy(update=ends))
        try:
            with self._as_its_fault():
                measures = self._measures(body)
                for units, groups in self._parts(measures):
                    yield from convert(source, self._plain(Unfolder(body, groups, measures), units))
            body.report()
            report_columns(self.layout, self.meanings, body.unnamed_with_cells)
            notes = {f"row {row}": note for row, note in list(body.filler.notes.items())[:_MOST_NOTES]}
            warn_of_contradictions(self.layout, self.meanings, self._texts | notes)
        finally:
            self.outer.warnings += source.warnings

    @contextmanager
    def _as_its_fault(self) -> Iterator[None]:
        try:
            yield
        except UnreadableError as error:
            error.table, error.sheet = self.name, self.sheet.label
            raise

    def _find_layout(self) -> Layout:
        header = find_header(self.sheet.tops(), self.meanings)
        headings = read_headings(header, self.meanings)
        self.usual_words = len({h.column for h in headings if h.column and h.match < Match.WIDER})
        for heading in (heading for heading in headings if heading.place in self.without):
            heading.leave_to_another_table()
        self._texts = Clues(self.source, self.sheet, header.titles, header.line).texts
        settle_columns(headings, self._texts.values())
        layout = arrange(headings)
        if not layout.read:
            remedy = f"Start the table with a row of names such as {', '.join(self.meanings.names[:8])}."
            raise NoHeaderError(f"no row is a header of {self.name}", remedy, header.line)
        layout.kept_by = self._kept_by(headings)
        # Words in the header that say nothing else may still name the day or the zone.
        words = [label for heading in layout.read for label in heading.labels.values()]
        words += [heading.text for heading in layout.read if heading.match == Match.BY_CONTENT and not heading.keys]
        clues = Clues(self.source, self.sheet, [*header.titles, *dict.fromkeys(filter(None, words))], header.line)
        Completer(layout, self.meanings, clues, Body(self.sheet, layout, self.meanings).titles).run()
        return layout

    def _kept_by(self, headings: list[Heading]) -> dict[int, tuple[str, ...]]:
        kept_by = {}
        for word, values in self.source.options.keep.items():
            if found := next((heading for heading in headings if heading.answers_to(word)), None):
                self.source.used.add(f"keep.{word}")
                kept_by[found.place] = (values,) if isinstance(values, str) else values
            elif word not in self.source.settings.input.keep:  # it was set for this very file
                remedy = f"Name one of its headers: {', '.join(spell(h.text) for h in headings[:12] if h.texts)}."
                raise UnreadableError(f"input.keep names '{spell(word)}', which is not in its header", remedy)
        return kept_by

    def _measures(self, body: Body) -> dict[str, Meaning]:
        """Give the column that each word in a column of measures stands for."""
        if not (heading := self.layout.shared.get(MEASURE)):
            return {}
        distinct = (pc.unique(chunk[str(heading.place)]).to_pylist() for chunk in body.chunks())
        words = dict.fromkeys(str(word or "").strip() for chunk in distinct for word in chunk)
        found = {word: self.meanings.mapped([word]) or self.meanings.of(word) for word in words}
        wanted = set(self.meanings.numeric) - self.layout.names
        known = {
            word: meaning
            for word, meaning in found.items()
            if meaning and meaning.column in wanted and not meaning.rest
        }
        given = {*self.layout.names, *(meaning.column for meaning in known.values())}
        lacking = [name for name in self.meanings.numeric if name in self.meanings.required and name not in given]
        if words and (lacking or not known):
            column, word = (
                (lacking or self.meanings.numeric)[0],
                next((word for word in words if word and word not in known), "My word"),
            )
            remedy = f'Say what your word is under [columns] in market.toml, as in "{spell(word)}" = "{column}".'
            cause = f"no row under {heading.shown} names {column}"
            raise UnreadableError(cause, remedy, self.layout.header.line, column)
        if unknown := [
            f"'{spell(word or None)}'" for word, m in found.items() if word not in known and (not m or m.column)
        ]:
            self.source.warn(f"rows of {listed(unknown[:10])} are left out, as no column of {self.name}")
        return known

    def _parts(self, measures: dict[str, Meaning]) -> list[tuple[Units, list[Group]]]:
        """Sort the groups into parts that agree in their units, as fuels across the columns may not."""
        if not self.layout.groups:
            return [(self._units(self.layout.shared, measures), [])]
        parts: list[tuple[Units, list[Group]]] = []
        for group in self.layout.groups:
            units = self._units(self.layout.shared | group.columns, measures)
            for known, groups in parts:
                if all(known.get(name, unit) == unit for name, unit in units.items()):
                    known.update(units)
                    groups.append(group)
                    break
            else:
                parts.append((units, [group]))
        return parts

    def _units(self, columns: dict[str, Heading], measures: dict[str, Meaning]) -> Units:
        headings = {name: heading for name, heading in columns.items() if name != VALUE}
        for word, meaning in measures.items() if VALUE in columns else ():
            heading = Heading(columns[VALUE].place, [word], [])
            heading.take(replace(meaning, unit=meaning.unit or columns[VALUE].unit))
            if (first := headings.setdefault(meaning.column, heading)).unit != heading.unit:
                cause = f"{first.shown} and {heading.shown} stand for this column, in different units"
                raise UnreadableError(cause, f"Choose one with keep, {FOR_THIS_FILE}.", None, meaning.column)
        return {name: stated_unit(heading, self.meanings, self.layout.header) for name, heading in headings.items()}

    def _plain(self, unfolder: Unfolder, units: Units) -> PlainTable:
        layout = self.layout
        headers = {column: heading.text or heading.shown for column, heading in layout.shared.items()}
        headers |= {meaning.column: word for word, meaning in unfolder.measures.items()}
        across = sorted({"hours" if key in ("period", "timestamp") else f"{key}s" for key in layout.across})
        unread = [heading for heading in layout.headings if heading not in layout.read]
        return PlainTable(
            layout.spec,
            unfolder.names,
            unfolder.chunks,
            units,
            header_line=layout.header.line,
            delimiter=layout.header.delimiter,
            counted_minutes=layout.counted_minutes,
            sheet=self.sheet.label,
            headers={column: word for column, word in headers.items() if word.lower() != column},
            read_as=f"{listed(across)} across" if across else "",
            left_out=[heading.text for heading in unread if heading.texts and heading.place not in layout.kept_by],
            taken=layout.taken,
            zone_hints=layout.zone_hints,
        )
