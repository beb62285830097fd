"""OMIE's `marginalpdbc_*`: rows of `year;month;day;period;PT;ES;` between a title and a star."""

import re
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from market_io.readers.decoding import head_text
from market_io.readers.formats import omie
from market_io.readers.lines import Lines, place_periods, read_number, warn_of_currency
from market_io.readers.rows import TEXT, Rows
from market_io.readers.source import GET_AGAIN, Source, UnreadableError

NAME = re.compile(r"marginalpdbc_", re.IGNORECASE)
READ_AS = "OMIE's prices"
_TABLE = "published_prices"


def recognises(source: Source) -> bool:
    """Know the file by its name or its title."""
    return bool(NAME.match(source.name)) or head_text(source, omie.ENCODING).upper().startswith("MARGINALPDBC;")


def read(source: Source) -> Iterator[Rows]:
    """Read the prices of both zones."""
    named = omie.day_in_name(source, "omie_prices")
    lines = Lines.of(source, omie.ENCODING)
    body = lines.where(~lines.matching(r"(?i)^(MARGINALPDBC|\*)[;\s]*$"))
    if not len(body) or not lines.matching(r"^\*")[-1]:
        cause = "it lacks its prices or the closing star, so it is cut off"
        raise UnreadableError(cause, GET_AGAIN, int(lines.numbers[-1]) if len(lines) else None, table=_TABLE, day=named)
    year, month, day, period, *prices = body.fields(";", 6)
    for zone, price in zip(("PT", "ES"), prices, strict=True):
        rows = body.rows(_TABLE, zone=source.zone(zone))
        omie.put_day(rows, pc.binary_join_element_wise(day, month, year, pa.scalar("/", TEXT)), named)
        rows.reject(~body.matching(r"^([^;]*;){5}[^;]*[;\s]*$"), None, "the row does not have six fields", GET_AGAIN)
        omie.put_period(rows, period)
        rows.put("price", read_number(rows, "price", price))
        warn_of_currency(source, rows, omie.CURRENCY)
        yield from place_periods(source, rows, omie.period_minutes(source, rows), omie.TIMEZONE)
