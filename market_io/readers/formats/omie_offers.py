"""OMIE's offers: `CAB_*` has one a line, and `DET_*` their steps.

The two come in separate files, often in separate archives, so each is kept as it is and `assemble` joins a day's.
"""

import re
from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from market_io.readers.formats import omie
from market_io.readers.lines import WHOLE, Lines, read_number, warn_of_currency
from market_io.readers.rows import TEXT, Rows, flags_of
from market_io.readers.source import GET_AGAIN, Source, UnreadableError
from schemas.calendar import period_count
from schemas.input_rules import Breach

OFFERS, STEPS = "orders/omie_offers", "orders/omie_steps"
NAME = re.compile(r"(cab|det)_\d{8}", re.IGNORECASE)
READ_AS = "OMIE's offers"
_OFFER_LENGTH, _STEP_LENGTH = 94, 60
_STEP_COUNTS = {"period": (15, 18), "block": (18, 20), "step": (20, 22), "exclusive": (22, 24)}
_STEP_AMOUNTS = {"price": (24, 41), "volume_mw": (41, 48), "min_volume_mw": (48, 55), "min_ratio": (55, 60)}
_BOOKKEEPING = ["source_row", "source_part", "rank"]


def recognises(source: Source) -> bool:
    """Only the name gives the day."""
    return bool(NAME.match(source.name))


def read(source: Source) -> Iterator[Rows]:
    """Read either file."""
    is_steps = source.name.lower().startswith("det")
    day = omie.day_in_name(source, "omie_bids" if is_steps else "omie_offers", rank=2)
    if day is None:
        raise UnreadableError("its name holds no real day", "Keep OMIE's name, as in DET_20250621.1.", table="orders")
    lines = Lines.of(source, omie.ENCODING)
    _require_length(lines, _STEP_LENGTH if is_steps else _OFFER_LENGTH, day)
    rows = lines.rows(STEPS if is_steps else OFFERS, day)
    rows.put("offer", read_number(rows, "offer", lines.slice(0, 10), WHOLE))
    rows.put("version", read_number(rows, "version", lines.slice(10, 15), WHOLE))
    yield _steps(source, lines, rows, day) if is_steps else _offers(source, lines, rows)


def _require_length(lines: Lines, length: int, day: date) -> None:
    if not len(lines):
        raise UnreadableError("the file is empty", table="orders", day=day)
    lengths = pc.utf8_length(lines.text).to_numpy()
    if len(odd := np.flatnonzero(lengths != length)):
        cause = f"the line has {lengths[odd[0]]} characters, and OMIE's layout of 2025 has {length}"
        remedy = "Only that layout is read." if len(odd) == len(lines) else f"It is damaged or cut off. {GET_AGAIN}"
        raise UnreadableError(cause, remedy, int(lines.numbers[odd[0]]), table="orders", day=day)


def _amount(rows: Rows, column: str, cells: pa.Array) -> None:
    rows.put(column, values := read_number(rows, column, cells))
    if column != "price":
        most = 1 if column == "min_ratio" else 1e12
        outside = flags_of(pc.or_(pc.less(values, 0), pc.greater(values, most)))
        rows.reject(outside, column, f"{{}} is outside 0 to {most:g}", GET_AGAIN, values)


def _offers(source: Source, lines: Lines, rows: Rows) -> Rows:
    side, unit = lines.slice(52, 53), lines.slice(15, 22)
    rows.reject(~flags_of(pc.is_in(side, pa.array(["C", "V"], TEXT))), "side", "'{}' is not C or V", GET_AGAIN, side)
    rows.put("side", pc.if_else(pc.equal(side, "C"), "buy", "sell").cast(TEXT))
    rows.put("unit", pc.if_else(pc.equal(unit, ""), None, unit))
    in_portugal = pc.equal(read_number(rows, "zone", lines.slice(78, 80), WHOLE), 2)
    rows.put("zone", pc.if_else(in_portugal, source.zone("PT"), source.zone("ES")).cast(TEXT))
    _amount(rows, "fixed_cost", lines.slice(54, 71))
    return rows


def _steps(source: Source, lines: Lines, rows: Rows, day: date) -> Rows:
    for column, (start, stop) in _STEP_COUNTS.items():
        rows.put(column, read_number(rows, column, lines.slice(start, stop), WHOLE))
    for column, (start, stop) in _STEP_AMOUNTS.items():
        _amount(rows, column, lines.slice(start, stop))
    minutes = omie.period_minutes(source, rows)
    omie.require_calendar(source, day, minutes)
    period, count = rows.data["period"].fill_null(1).to_numpy(), period_count(day, omie.TIMEZONE, minutes)
    rows.reject((period < 1) | (period > 100), "period", "period {} is in no day", GET_AGAIN, rows.data["period"])
    rows.dropped |= (period > count) & ~rows.faulty  # standing offers cover the longest day
    rows.warn(
        rows.dropped, f"{rows.dropped.sum():,} rows for period {count + 1} or later are dropped: the day has {count}"
    )
    warn_of_currency(source, rows, omie.CURRENCY)
    return rows


def assemble(given: dict[str, pa.Table]) -> tuple[dict[str, pa.Table], list[Breach]]:
    """Join a day's steps to their offers, giving `orders` and `blocks`."""
    for table, other, name in ((STEPS, OFFERS, "CAB"), (OFFERS, STEPS, "DET")):
        if other not in given:
            cause, remedy = f"this day's {name} file is missing", "Add it; OMIE's offers need both CAB and DET."
            return {}, [Breach(table, np.arange(1), None, cause, remedy, misses=("orders",))]
    offers, steps = given[OFFERS].to_pandas(), given[STEPS].to_pandas()
    twice = offers.duplicated("offer").to_numpy()
    terms = offers[~twice].drop(columns=_BOOKKEEPING)
    steps = steps.merge(terms, on=["offer", "version"], how="left")
    unknown, idle = steps["side"].isna().to_numpy(), ~offers["offer"].isin(steps["offer"]).to_numpy()
    remedy = "Get both files again, of the same revision."
    breaches = [
        Breach(OFFERS, np.flatnonzero(twice), "offer", "offer {offer} is listed twice", remedy),
        Breach(
            STEPS,
            np.flatnonzero(unknown),
            "offer",
            "the CAB file has no offer {offer} of version {version}",
            remedy,
            misses=(OFFERS, "offer", "offer"),
        ),
        Breach(
            OFFERS,
            np.flatnonzero(idle),
            "offer",
            "offer {offer} has no steps, so the DET file may be cut off",
            is_warning=True,
        ),
    ]
    orders, blocks = _orders_and_blocks(steps[~unknown])
    return {"orders": _to_arrow(orders), "blocks": _to_arrow(blocks)}, breaches


def _orders_and_blocks(steps: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    offer, in_block = steps["offer"].astype("str"), steps["block"] > 0
    has_terms = ~in_block & ((steps["fixed_cost"] > 0) | (steps["min_volume_mw"] > 0))
    is_complex = ~in_block & steps["offer"].isin(steps["offer"][has_terms])
    block = offer + "-" + steps["block"].astype("str")
    steps = steps.assign(
        order_id=block + "-" + steps["step"].astype("str"),
        block_id=block.where(in_block, offer.where(is_complex)),
        min_volume_mw=_spread_minimum(steps[is_complex]).reindex(steps.index),
        kind=np.where(in_block, "block", "complex"),
        min_ratio=steps["min_ratio"].where(in_block, 1.0),
        fixed_cost=steps["fixed_cost"].where(is_complex, 0.0),
        exclusive_group=(offer + "-G" + steps["exclusive"].astype("str")).where(in_block & (steps["exclusive"] > 0)),
    )
    orders = steps[
        ["period", "order_id", "zone", "side", "price", "volume_mw", "unit", "block_id", "min_volume_mw", *_BOOKKEEPING]
    ]
    terms = ["block_id", "kind", "min_ratio", "fixed_cost", "exclusive_group"]
    # A block whose rows differ in their terms stays twice, and so is refused as a duplicate.
    return orders, steps.loc[in_block | is_complex, [*terms, *_BOOKKEEPING]].drop_duplicates(terms)


def _spread_minimum(steps: pd.DataFrame) -> pd.Series:
    """Lay each period's minimum volume on the steps that clear first."""
    steps = steps.assign(merit=steps["price"].where(steps["side"] == "sell", -steps["price"]))
    steps = steps.sort_values(["merit", "step"])
    periods = steps.groupby(["offer", "period"])
    left = periods["min_volume_mw"].transform("max") - (periods["volume_mw"].cumsum() - steps["volume_mw"])
    return left.clip(0, steps["volume_mw"]).round(3)


def _to_arrow(frame: pd.DataFrame) -> pa.Table:
    return pa.Table.from_pandas(frame, preserve_index=False, nthreads=1).replace_schema_metadata()
