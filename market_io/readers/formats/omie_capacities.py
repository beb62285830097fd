"""OMIE's `capacidad_inter_pbc_*`: the capacities between Spain and Portugal, and the fixed exchange with France."""

import re
from collections.abc import Iterator
from datetime import date

import pyarrow as pa
import pyarrow.compute as pc

from market_io.readers.decoding import head_text
from market_io.readers.formats import omie
from market_io.readers.lines import WITH_COMMA, Lines, place_periods, read_number, scaled
from market_io.readers.rows import Rows
from market_io.readers.source import GET_AGAIN, Source, UnreadableError

NAME = re.compile(r"capacidad_inter_pbc_", re.IGNORECASE)
READ_AS = "OMIE's capacities"
_HEADER = r"(?i)^(Hora|Periodo);Fecha;Frontera;Capacidad import"
_PORTUGAL, _FRANCE = 2, 3  # the flows across other borders are among the offers
_IMPORT_LIMIT, _IMPORTED, _EXPORT_LIMIT, _EXPORTED, _WIDTH = 3, 4, 6, 7, 9


def recognises(source: Source) -> bool:
    """Later schedules of the day have the same header, so the title must name the auction's."""
    text = head_text(source, omie.ENCODING)
    return bool(NAME.match(source.name) or (re.search(_HEADER, text, re.MULTILINE) and "casaci" in text.lower()))


def read(source: Source) -> Iterator[Rows]:
    """Read both directions of the Portuguese border, then the French flow. Import into Spain is negative."""
    named = omie.day_in_name(source, "omie_capacities")
    lines = Lines.of(source, omie.ENCODING)
    body = omie.below_header(lines, _HEADER, "capacities", named)
    damaged = (body.widths(";") < _WIDTH) | ~body.matching(r"^[^;]*;[^;]*; *\d+ *;")
    if damaged.any() or not len(body):
        row = int(body.numbers[damaged][0]) if len(body) else None
        raise UnreadableError("the file is damaged or cut off", GET_AGAIN, row, table="capacities", day=named)
    spain, portugal = source.zone("ES"), source.zone("PT")
    found = []
    if len(border := _border(body, _PORTUGAL)):
        for start, end, place, sign in ((spain, portugal, _EXPORT_LIMIT, 1), (portugal, spain, _IMPORT_LIMIT, -1)):
            rows, fields = _started(border, "capacities", named, from_zone=start, to_zone=end)
            limit = read_number(rows, "capacity_mw", fields[place], WITH_COMMA)
            rows.put("capacity_mw", pc.add(scaled(limit, sign), 0.0))
            found.append((rows, fields))
    if len(border := _border(body, _FRANCE)):
        rows, fields = _started(border, "exchanges", named, zone=spain, counterparty="FR")
        flows = [read_number(rows, "export_mw", fields[place], WITH_COMMA) for place in (_IMPORTED, _EXPORTED)]
        rows.put("export_mw", scaled(pc.add(*flows), 1))
        found.append((rows, fields))
    for rows, fields in found:
        omie.warn_if_unclosed(lines, rows)
        minutes = 15 if fields[0][0].as_py().startswith("H") else omie.period_minutes(source, rows)
        yield from place_periods(source, rows, minutes, omie.TIMEZONE)


def _border(body: Lines, number: int) -> Lines:
    return body.where(body.matching(rf"^[^;]*;[^;]*; *{number} *;"))


def _started(lines: Lines, table: str, named: date | None, **constants: str) -> tuple[Rows, list[pa.Array]]:
    rows, fields = lines.rows(table, None, **constants), lines.fields(";", _WIDTH)
    omie.put_day(rows, fields[1], named)
    omie.put_period(rows, fields[0])
    return rows, fields
