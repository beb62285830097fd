"""Fuel prices, from the units in which they are quoted to a price per MWh of heat."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from market_io.readers.parsing.labels import as_text
from market_io.readers.parsing.units import HEAT_CONTENT, StatedUnit, read_unit
from market_io.readers.rows import TEXT, Rows, flags_of
from market_io.readers.source import Source

_AMOUNTS = {"t": "tonne", "m3": "cubic metre"}
_GIVE_HEAT = {"t": "heat content, GJ/t", "m3": "heat content, MJ/m3"}


def price_fuels_by_heat(rows: Rows, units: dict[str, StatedUnit], unit_cells: pa.Array | None, source: Source) -> None:
    """Turn `price` into a price per MWh of heat, and give the rows the currency that their unit states.

    `units` are those of the header, and have been applied. `unit_cells` give each row a unit of its own, as in `EUR/t`.
    """
    in_header = units.get("price", StatedUnit())
    stated = [in_header] * len(rows)
    price = rows.data["price"].to_numpy()
    if unit_cells is not None:
        texts = as_text(unit_cells).to_pylist()
        known = {text: _unit_in_cell(text, source) for text in set(texts) if text}
        unknown = np.array([bool(text) and known[text] is None for text in texts])
        remedy = "Write a price per MWh, GJ, Gcal, MMBtu, therm, tonne or 1000 m3, as in EUR/GJ."
        rows.reject(unknown, "price", "'{}' is no known unit", remedy, unit_cells)
        stated = [known.get(text) or in_header for text in texts]
        price = price * np.array([unit.scale / in_header.scale for unit in stated])
    heat = rows.data[HEAT_CONTENT].to_numpy() if HEAT_CONTENT in rows else np.full(len(rows), np.nan)
    is_unsaid = np.array([not (unit.per_heat or unit.per_amount) for unit in stated], dtype=bool)
    cause = "the row has a heat content, and nothing says what amount of fuel its price is for"
    rows.reject(is_unsaid & (heat > 0), "price", cause, "Add it to the header, as in Price, EUR/t or Price, EUR/MWh.")
    for amount, word in _AMOUNTS.items():
        by_amount = np.array([unit.per_amount == amount for unit in stated]) & ~np.isnan(price)
        has_heat = (heat > 0) & (units.get(HEAT_CONTENT, StatedUnit()).per_amount in (amount, "", None))
        remedy = f'Add a column headed "{_GIVE_HEAT[amount]}", or give a price per MWh, GJ or tonne of standard fuel.'
        rows.reject(by_amount & ~has_heat, "price", f"a price per {word} needs the heat in a {word}", remedy)
        price = np.where(by_amount & has_heat, price / np.where(has_heat, heat, 1), price)
    rows.put("price", pa.array(np.round(price, 9), from_pandas=True))
    if HEAT_CONTENT in rows:
        rows.data = rows.data.drop_columns(HEAT_CONTENT)
    _put_currency(rows, [unit.currency or in_header.currency for unit in stated], units, source)


def _unit_in_cell(text: str, source: Source) -> StatedUnit | None:
    currency = source.settings.currency
    return read_unit(text, "price", currency, "fuel_prices") or read_unit(f"/{text}", "price", currency, "fuel_prices")


def _put_currency(rows: Rows, stated: list[str | None], units: dict[str, StatedUnit], source: Source) -> None:
    market = source.settings.currency.upper()
    currency = pa.array([None if code == market else code for code in stated], TEXT)
    if (of_co2 := units.get("co2_price", StatedUnit()).currency) and "co2_price" in rows:
        differs = np.array([(code or market) != of_co2 for code in stated]) & flags_of(
            pc.not_equal(rows.data["co2_price"], 0)
        )
        rows.reject(
            differs, "co2_price", f"it is in {of_co2}, and the fuel's price is not", "Give both in one currency."
        )
    if currency.null_count < len(rows):
        rows.put("currency", currency)
