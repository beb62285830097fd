"""OMIE's `PrecioMD_*`: a day's prices, with the periods across and a row for each zone among rows of energy."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from market_io.readers.decoding import head_text
from market_io.readers.formats import omie
from market_io.readers.lines import WITH_COMMA, Lines, place_periods, read_number, scaled, warn_of_currency
from market_io.readers.rows import TEXT, Rows
from market_io.readers.source import GET_AGAIN, Source, UnreadableError

NAME = re.compile(r"PrecioMD_|INT_PBC_EV_H_1_", re.IGNORECASE)
READ_AS = "OMIE's prices"
_TABLE = "published_prices"
_PRICE_ROW = r"(?i)^Precio marginal"
_FACTORS = {"eur/mwh": 1, "cent/kwh": 10}


def recognises(source: Source) -> bool:
    """Know the file by its name, or by its title and a row of prices."""
    text = head_text(source, omie.ENCODING).lower()
    return bool(NAME.match(source.name)) or ("precio del mercado diario" in text and "\nprecio marginal" in text)


def read(source: Source) -> Iterator[Rows]:
    """Read the marginal prices. Before Portugal joined, the one row is Spain's."""
    named = omie.day_in_name(source, "omie_price_table")
    lines = Lines.of(source, omie.ENCODING)
    headers, prices = lines.where(lines.matching(r"^; *(1|H1Q1) *;")), lines.where(lines.matching(_PRICE_ROW))
    if not len(headers) or not len(prices):
        raise UnreadableError("it lacks its periods or its prices, so it may be cut off", table=_TABLE, day=named)
    periods = _cells(headers.text[0].as_py())[1:]
    title_day = lines.where(np.arange(len(lines)) == 0).fields(";", 4)[3][0]
    if len(prices) + 3 < len(lines):
        source.warn("its rows of energy are left out, as no column of published_prices")
    for line, number in zip(prices.text.to_pylist(), prices.numbers, strict=True):
        label, *cells = _cells(line)
        factor = next((factor for unit, factor in _FACTORS.items() if unit in label.lower()), None)
        # A day of 23 hours may keep a header of 24.
        if factor is None or not line.rstrip().endswith(";") or not 0 < len(cells) <= len(periods):
            raise UnreadableError("the row is damaged or cut off", GET_AGAIN, int(number), table=_TABLE, day=named)
        spread = Lines(pa.array(cells, TEXT), np.full(len(cells), number))
        rows = spread.rows(_TABLE, zone=source.zone("PT" if "portugu" in label.lower() else "ES"))
        omie.put_day(rows, pa.repeat(title_day, len(rows)), named)
        omie.put_period(rows, pa.array(periods[: len(cells)], TEXT))
        rows.put("price", scaled(read_number(rows, "price", spread.text, WITH_COMMA), factor))
        omie.warn_if_unclosed(lines, rows)
        warn_of_currency(source, rows, omie.CURRENCY)
        yield from place_periods(source, rows, omie.period_minutes(source, rows), omie.TIMEZONE)


def _cells(line: str) -> list[str]:
    return [cell.strip() for cell in line.rstrip("; ").split(";")]
