"""Ids for orders and bids that have none, derived from their content and never from their place in a file."""

from hashlib import blake2b

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from market_core.arrays import Ints, filled, gather
from market_core.kernel.text import absorb, may_repeat, spell
from market_core.tables.frames import build_frame
from market_core.tables.labels import is_blank
from market_core.tables.rows import InputRows

_ORDER = ("period", "zone", "side", "price", "volume_mw", "price_end", "unit", "block_id", "min_volume_mw", "currency")
CONTENT = {
    "order_id": _ORDER,
    "bid_id": ("period", "from_zone", "to_zone", "price", "volume_mw", "participant"),
    "offer_id": ("period", "zone", "direction", "price", "volume_mw", "unit"),
}
_PREFIXES = {"order_id": "o", "bid_id": "b", "offer_id": "f"}
_TEXT = {"zone", "side", "direction", "unit", "block_id", "currency", "from_zone", "to_zone", "participant"}


def fill_ids(frame: pd.DataFrame, id_column: str) -> pa.Array:
    """Give one day's column of ids, named in `CONTENT`, with every blank filled. Identical rows get different ids."""
    return _filled(InputRows(id_column, frame), id_column)


def read_ids(rows: InputRows, id_column: str, period: Ints) -> pa.Array:
    """Give the ids with every blank filled, and refuse one that is used twice in a period."""
    ids = _filled(rows, id_column)
    if rows.has(id_column) and may_repeat(ids, period):
        twice = build_frame(period=period, id=ids).duplicated(keep=False).to_numpy()
        rows.refuse(twice, id_column, "the id is used twice in one period", "Give each row its own.")
    return ids


def _filled(rows: InputRows, id_column: str) -> pa.Array:
    given = rows.text(id_column, required=False)
    if given.null_count == 0:
        return given
    if given.null_count == len(given):
        return _derive(rows, id_column)
    blank = is_blank(given)
    return pc.replace_with_mask(given, blank, _derive(InputRows(rows.name, rows.frame[blank]), id_column))


def _derive(rows: InputRows, id_column: str) -> pa.Array:
    hashes = filled(len(rows), 0, np.uint64)
    for place, name in enumerate(CONTENT[id_column], 1):
        if rows.has(name) and name not in _TEXT:
            absorb(hashes, rows.raw_numbers(name), place)
        elif rows.has(name) and len((labels := rows.labels(name, required=False)).names):
            words = [
                int.from_bytes(blake2b(word.encode(), digest_size=6).digest()) for word in labels.names.to_pylist()
            ]
            absorb(hashes, gather(np.array([*words, np.nan]), labels.codes), place)  # code -1 is a blank
    return spell(hashes, _PREFIXES[id_column])
