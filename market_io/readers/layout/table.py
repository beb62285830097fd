"""One of our own tables, from any sheet of cells: text, a worksheet or Parquet."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches
from functools import partial

import pyarrow.compute as pc

from market_io.readers.layout.arrangement import Group, Layout, arrange
from market_io.readers.layout.body import Body
from market_io.readers.layout.columns import ColumnFinder
from market_io.readers.layout.convert import convert
from market_io.readers.layout.header import NoHeaderError, find_header
from market_io.readers.layout.headings import Heading, read_headings
from market_io.readers.layout.lacking import FOR_THIS_FILE, TITLE, Completer, clues_of
from market_io.readers.layout.meanings import Match, Meaning, Meanings, plain
from market_io.readers.layout.plain_table import PlainTable
from market_io.readers.layout.sheet import Sheet
from market_io.readers.layout.stated_units import stated_unit
from market_io.readers.layout.unfold import Unfolder
from market_io.readers.rows import Rows
from market_io.readers.source import Source, UnreadableError
from market_io.readers.wider_words import BORDER, MEASURE, PERIOD_END, VALUE
from schemas.errors import spell
from schemas.wording import listed

_WHAT_RUNS_ACROSS = {"period": "hours", "timestamp": "hours", "day": "days"}


class Table:
    """A table found in a sheet. Finding it raises `UnreadableError` if its layout cannot be understood."""

    def __init__(self, source: Source, sheet: Sheet, name: str) -> None:
        self.outer, self.sheet, self.name = source, sheet, name
        self.source = replace(source, warnings=[])  # nothing is said of a sheet that proves to be another table
        self.meanings = Meanings(self.source, source.spec(name))
        self.usual_words = 0  # the columns that its header names in the usual words
        self.clues = clues_of(source, sheet.name, [])
        with self._explained():
            self.layout = self._find_layout()

    @property
    def has_usual_words(self) -> bool:
        """Whether every column that is read has a header in the usual words."""
        return all(heading.match < Match.WIDER for heading in self.layout.read)

    def rows(self) -> Iterator[Rows]:
        """Read the table."""
        body = Body(self.source, self.sheet, self.layout)
        try:
            with self._explained(is_found=True):
                measures = self._measures(body)
                for plain_table in self._plain_tables(body, measures):
                    yield from convert(self._with_end_labels(), plain_table)
                body.report()
                self._report_columns(body)
        finally:
            self.outer.warnings += self.source.warnings

    @contextmanager
    def _explained(self, is_found: bool = False) -> Iterator[None]:
        try:
            yield
        except UnreadableError as error:
            error.table, error.sheet = self.name, self.sheet.label
            if not is_found and error.column and self.usual_words < 2:
                raise NoHeaderError(**vars(error)) from None
            raise

    def _find_layout(self) -> Layout:
        header = find_header(self.sheet.tops(), self.meanings)
        headings = read_headings(header, self.meanings)
        self.usual_words = len({h.column for h in headings if h.column and h.match < Match.WIDER})
        self.clues = clues_of(self.source, self.sheet.name, header.titles)
        ColumnFinder(headings, header, self.meanings, list(self.clues.values())).run()
        layout = arrange(header, headings, self.meanings)
        if not layout.read:
            raise NoHeaderError(f"no row is a header of {self.name}", "Give it one.", header.line)
        # Words over the columns that say nothing else may still name the day or the zone.
        labels = [label for heading in layout.read for label in heading.labels.values()]
        labels += [heading.text for heading in layout.read if heading.match == Match.BY_CONTENT and not heading.keys]
        self.clues = clues_of(self.source, self.sheet.name, [*header.titles, *dict.fromkeys(filter(None, labels))])
        layout.kept_by = self._kept_by(headings)
        titles = Body(self.source, self.sheet, layout).titles
        Completer(layout, self.meanings, self.clues, bool(self.sheet.label), titles).run()
        return layout

    def _kept_by(self, headings: list[Heading]) -> dict[int, tuple[str, ...]]:
        kept_by = {}
        for word, values in self.source.options.keep.items():
            names = [(h, {f"#{h.place + 1}", plain(h.text), plain(h.column), *map(plain, h.texts)}) for h in headings]
            if found := next((h for h, own in names if word in own or (plain(word) and plain(word) in own)), None):
                self.source.used.add(f"keep.{word}")
                kept_by[found.place] = (values,) if isinstance(values, str) else values
            elif word not in self.source.settings.input.keep:  # it was set for this very file
                remedy = f"Name one of its headers: {', '.join(spell(h.text) for h in headings[:12] if h.texts)}."
                raise UnreadableError(f"input.keep names '{spell(word)}', which is not in its header", remedy)
        return kept_by

    def _with_end_labels(self) -> Source:
        """A header such as `Interval end` says what its times mark."""
        if PERIOD_END not in self.layout.names:
            return self.source
        ends = {"time_labels": "end", "timestamp_labels": "end"}
        return replace(self.source, options=self.source.options.model_copy(update=ends))

    def _measures(self, body: Body) -> dict[str, Meaning]:
        """Give what each word in a column of measures stands for."""
        if not (heading := self.layout.shared.get(MEASURE)):
            return {}
        cells = (pc.unique(chunk[str(heading.place)]).drop_null().to_pylist() for chunk in body.chunks())
        words = dict.fromkeys(str(word).strip() for distinct in cells for word in distinct)
        meanings = {word: self.meanings.mapped(-2, [word]) or self.meanings.of(word) for word in words}
        known = {w: m for w, m in meanings.items() if m and m.column in self.meanings.numeric and not m.rest}
        unknown = [f"'{spell(word)}'" for word, m in meanings.items() if word not in known and not (m and not m.column)]
        needed = [c.name for c in self.layout.spec.columns if not c.optional and c.name in self.meanings.numeric]
        lacking = [name for name in needed if name not in (*self.layout.names, *(m.column for m in known.values()))]
        if words and (lacking or not known):
            example = (lacking or self.meanings.numeric)[0]
            remedy = f'Say what your word is under [columns] in market.toml, as in "{next(iter(words))}" = "{example}".'
            raise UnreadableError(
                f"no row under {heading.shown} names {example}", remedy, self.layout.header.line, example
            )
        if unknown:
            self.source.warn(f"rows of {listed(unknown[:10])} are left out, as no column of {self.name}")
        return known

    def _plain_tables(self, body: Body, measures: dict[str, Meaning]) -> Iterator[PlainTable]:
        """Give the table in our own layout; in several parts, if its groups differ in their units."""
        layout, choice = self.layout, self.meanings.choice_column
        parts: list[tuple[dict, list[Group]]] = []
        for group in layout.groups or [Group({})]:
            units = self._units(layout.shared | group.columns, measures)
            alike = next((p for p in parts if all(p[0].get(name, unit) == unit for name, unit in units.items())), None)
            if alike is None:
                parts.append(alike := ({}, []))
            alike[0].update(units)
            alike[1].extend([group] * bool(layout.groups))
        names = {*layout.names, *(meaning.column for meaning in measures.values())} - {VALUE, MEASURE}
        names |= {"period"} if PERIOD_END in names else set()
        names |= {"from_zone", "to_zone"} if BORDER in names else set()
        names |= {choice.name} if choice and any(meaning.choice for meaning in measures.values()) else set()
        headers = {column: heading.text or heading.shown for column, heading in layout.shared.items()}
        headers |= {meaning.column: word for word, meaning in measures.items()}
        for units, groups in parts:
            unfolder = Unfolder(layout, groups, measures, choice.name if choice else "")
            yield PlainTable(
                layout.spec,
                names,
                partial(lambda unfolder: unfolder.chunks(body.chunks()), unfolder),
                units,
                headers={column: word for column, word in headers.items() if word.lower() != column},
                header_line=layout.header.line,
                delimiter=layout.header.delimiter,
                counted_minutes=layout.counted_minutes,
                sheet=self.sheet.label,
                read_as=" and ".join(sorted({_WHAT_RUNS_ACROSS.get(key, f"{key}s") for key in layout.across}))
                + " across" * bool(layout.across),
                left_out=[
                    h.text
                    for h in layout.headings
                    if h.texts and h not in layout.read and h.place not in layout.kept_by
                ],
                taken=layout.taken,
                zone_hints=layout.zone_hints,
            )

    def _units(self, columns: dict[str, Heading], measures: dict[str, Meaning]) -> dict:
        headings = {name: heading for name, heading in columns.items() if name != VALUE}
        for word, meaning in measures.items() if VALUE in columns else ():
            own = {"column": meaning.column, "match": meaning.match, "is_heat_rate": meaning.is_heat_rate}
            heading = replace(columns[VALUE], texts=[word], unit=meaning.unit or columns[VALUE].unit, **own)
            if headings.setdefault(meaning.column, heading).unit != heading.unit:
                cause = (
                    f"{headings[meaning.column].shown} and {heading.shown} stand for this column, in different units"
                )
                raise UnreadableError(cause, f"Keep one of them {FOR_THIS_FILE}, with keep.", None, meaning.column)
        title, line = self.clues.get(TITLE, ""), self.layout.header.line
        return {name: stated_unit(heading, self.meanings, title, line) for name, heading in headings.items()}

    def _report_columns(self, body: Body) -> None:
        layout = self.layout
        guessed = [h for h in layout.read if h.match >= Match.WIDER and h.column != VALUE and (h.texts or not h.keys)]
        guessed = [h for h in guessed if not (h.match == Match.BY_CONTENT and layout.is_numeric(h))]
        if guessed := list({heading.column: heading for heading in reversed(guessed)}.values())[::-1]:
            self.source.warn(
                "read as: " + ", ".join(f"{heading.shown} as {heading.column}" for heading in guessed[:12])
            )
        for key in layout.across - {*_WHAT_RUNS_ACROSS, "side", "direction"}:
            names = list(dict.fromkeys(f"'{spell(group.keys[key])}'" for group in layout.groups if key in group.keys))
            self.source.warn(
                f"each column's {key} is taken from its header: {', '.join(names[:8])}{', ...' * bool(names[8:])}"
            )
        spare = [h for h in layout.headings if h.is_free and h.place not in layout.kept_by]
        if spare := [heading for heading in spare if heading.texts or heading.place in body.unnamed_with_cells]:
            self.source.warn(self._ignoring(spare))

    def _ignoring(self, spare: list[Heading]) -> str:
        absent = [name for name in self.meanings.names if name not in self.layout.names]
        words = []
        for heading in spare[:30]:
            near = [heading.suggests] * (heading.suggests in absent) or get_close_matches(
                heading.text.lower(), absent, 1, 0.7
            )
            words.append(
                heading.shown + (f" (did you mean {near[0]}?)" if near and near[0] != heading.text.lower() else "")
            )
        message = f"ignored, as no column of {self.name}: {', '.join(words)}{', ...' if spare[30:] else ''}"
        if self.layout.spec.any_time and not self.layout.names & {"day", "timestamp", "valid_from", "valid_to"}:
            message += ". With no column for the day, its rows hold on every day"
        return message
