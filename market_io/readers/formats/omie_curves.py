"""OMIE's curve files, such as `curva_pbc_*`. Each row is one step; those marked as matched only repeat offered ones."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_io.readers.decoding import head_text
from market_io.readers.formats import omie
from market_io.readers.lines import WITH_COMMA, Lines, read_number, scaled, warn_of_currency
from market_io.readers.rows import TEXT, Rows, flags_of
from market_io.readers.source import GET_AGAIN, Source, UnreadableError
from schemas.errors import spell
from schemas.wording import counted

NAME = re.compile(r"curva_pbc_|OfferAndDemandCurve_", re.IGNORECASE)
READ_AS = "OMIE's curves"
_HEADER = r"(?i)^(Hora|Periodo);Fecha;Pa.s;Unidad;Tipo Oferta;"
_LAST_YEAR_IN_CENTS = 2010
_EUR_PER_MWH_IN_A_CENT_PER_KWH = 10


def recognises(source: Source) -> bool:
    """The intraday market's curves have the same header, so the title must name the daily one."""
    text = head_text(source, omie.ENCODING)
    return bool(
        NAME.match(source.name) or (re.search(_HEADER, text, re.MULTILINE) and "mercado diario" in text.lower())
    )


def read(source: Source) -> Iterator[Rows]:
    """Read the offered steps as orders."""
    # Unit by unit is better than summed, and CAB and DET are better still.
    named = omie.day_in_name(source, "omie_bids", rank="_uof_" in source.name.lower())
    lines = Lines.of(source, omie.ENCODING)
    body = omie.below_header(lines, _HEADER, "orders", named)
    body = body.where(~body.matching(r"^([^;]*;){7} *C *(;|$)"))
    if not len(body):
        raise UnreadableError("it holds no offered step", table="orders", day=named)
    period, day, zone, unit, side, volume, price, state, typology = body.fields(";", 9)
    rows = body.rows("orders")
    omie.put_day(rows, day, named)
    rows.reject(~flags_of(pc.equal(state, "O")), None, "the row is damaged or cut off", GET_AGAIN)
    omie.put_period(rows, period)
    delivery = rows.data["day"][0].as_py()
    labelled = pc.any(pc.starts_with(period, "H")).as_py()
    minutes = 15 if labelled else omie.period_minutes(source, rows)
    omie.require_calendar(source, delivery, minutes)
    rows.put("side", _translated(rows, "side", side, {"C": "buy", "V": "sell"}))
    zones = {"ES": source.zone("ES"), "PT": source.zone("PT"), "MI": source.zone("MI")}
    if zones["MI"] == "MI" and "MI" not in source.settings.zone_names:
        zones["MI"] = zones["ES"]
        rows.warn(flags_of(pc.equal(zone, "MI")), f"steps of the joint market, MI, are put in zone {zones['ES']}")
    rows.put("zone", _translated(rows, "zone", zone, zones))
    rows.put("unit", pc.if_else(pc.equal(unit, ""), None, unit))
    rows.put("volume_mw", read_number(rows, "volume_mw", volume, WITH_COMMA))
    # The unit changed during 2010. Cents were given to three decimals, and euros are given to two.
    thousandths = pc.all(pc.match_substring_regex(price, r",\d{3}$")).as_py()
    in_cents = delivery.year < _LAST_YEAR_IN_CENTS or (delivery.year == _LAST_YEAR_IN_CENTS and thousandths)
    factor = _EUR_PER_MWH_IN_A_CENT_PER_KWH if in_cents else 1
    rows.put("price", scaled(read_number(rows, "price", price, WITH_COMMA), factor))
    _warn_of_complex_orders(rows, typology, minutes)
    crossing = flags_of(pc.match_substring_regex(typology, "^(Imp|Exp)"))
    rows.warn(crossing, "its steps include flows across borders, so capacities or exchanges would count those twice")
    omie.warn_if_unclosed(lines, rows)
    warn_of_currency(source, rows, omie.CURRENCY)
    yield rows


def _warn_of_complex_orders(rows: Rows, typology: pa.Array, minutes: int) -> None:
    """Newer files mark a simple order S, and others C01, C02 or C04. None gives those orders' terms."""
    if not flags_of(pc.not_equal(typology, "")).any():
        message = "this file does not mark complex orders, so prices can differ from OMIE's"
        rows.warn(np.ones(len(rows), dtype=bool), message)
    elif (marked := flags_of(pc.match_substring_regex(typology, r"^C\d"))).any():
        mw = pc.sum(rows.data["volume_mw"].filter(marked)).as_py() or 0
        kinds = ", ".join(sorted(map(spell, pc.unique(typology.filter(marked)).to_pylist())))
        volume = f"{mw:,.1f} MW summed over the periods, or {mw * minutes / 60:,.1f} MWh"
        rows.warn(
            marked,
            f"complex orders ({kinds}) have {counted(int(marked.sum()), 'step')} of {volume}. "
            "Only CAB and DET files have their terms, so they are read as simple orders and prices can differ",
        )


def _translated(rows: Rows, column: str, cells: pa.Array, words: dict[str, str]) -> pa.Array:
    places = pc.index_in(cells, pa.array(words, TEXT))
    rows.reject(flags_of(places.is_null()), column, f"'{{}}' is not one of: {', '.join(words)}", GET_AGAIN, cells)
    return pa.array(words.values(), TEXT).take(places)
