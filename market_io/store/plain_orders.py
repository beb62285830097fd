"""One row for what four tables say about an order, so that its text is stored once.

For most orders, the rows of `input_orders`, `dam_orders`, `final_schedule` and `settlement` hold the same few values
and nothing else. Such rows are *plain*. They share a row of `plain_orders`, which names the version of each table that
shows it. Any row that `SHOWN` would not give back exactly is stored whole in its own table, with its `place` among
the rows of its version. A view is the union of the two, so reading needs no join of orders.

`SHOWN` is part of the store's format: a change to it needs a migration. A column that it does not list is NULL.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

TABLE = "plain_orders"
PLACE = "place"

Cells = Mapping[str, pa.Array]  # by column


@dataclass(frozen=True)
class Formula:
    """A value that follows from a shared row `t`, in SQL and in Arrow."""

    sql: str
    value: Callable[[Cells], pa.Array | pa.Scalar]


def first_of(values: pa.Array, others: pa.Array) -> pa.Array:
    """Fill blanks from another column. Most columns are wholly blank or not at all, and need no copy."""
    return others if values.null_count == len(values) else pc.coalesce(values, others) if values.null_count else values


def _stored(name: str) -> Formula:
    return Formula(f"t.{name}", lambda cells: cells[name])


def _either(first: str, second: str) -> Formula:
    return Formula(f"coalesce(t.{first}, t.{second})", lambda cells: first_of(cells[first], cells[second]))


_SELL, _BUY = (pa.scalar(side, pa.large_string()) for side in ("sell", "buy"))
_ZERO = Formula("0::DOUBLE", lambda _: pa.scalar(0.0))
_UNIT = _either("unit", "order_id")
_SIDE = Formula("CASE WHEN t.sells THEN 'sell' ELSE 'buy' END", lambda cells: pc.if_else(cells["sells"], _SELL, _BUY))
_PAYMENT = Formula(
    "coalesce(t.payment, t.accepted_mw * t.payment_per_mw)",
    lambda cells: first_of(cells["payment"], pc.multiply(cells["accepted_mw"], cells["payment_per_mw"])),
)
_RECEIPT = Formula(
    f"CASE WHEN t.sells THEN {_PAYMENT.sql} ELSE 0 - {_PAYMENT.sql} END",
    lambda cells: pc.if_else(cells["sells"], payment := _PAYMENT.value(cells), pc.subtract(0.0, payment)),
)

SHOWN: dict[str, dict[str, Formula]] = {
    "dam_orders": {
        **{name: _stored(name) for name in ("period", "order_id", "zone", "price_end", "volume_mw")},
        "accepted_mw": _stored("accepted_mw"),
        "payment": _PAYMENT,
        "unit": _UNIT,
        "side": _SIDE,
        "price": _either("booked_price", "price"),
        "price_taker": Formula("t.price IS NULL", lambda cells: cells["price"].is_null()),
        **dict.fromkeys(("flat_mw", "withheld_mw", "min_volume_mw"), _ZERO),
    },
    "input_orders": {
        **{name: _stored(name) for name in ("period", "order_id", "zone", "unit", "price", "price_end")},
        **{name: _stored(name) for name in ("source_file", "source_row")},
        "volume_mw": _either("given_mw", "volume_mw"),
        "side": _SIDE,
    },
    "final_schedule": {
        **{name: _stored(name) for name in ("period", "zone")},
        "unit": _UNIT,
        "side": _SIDE,
        **dict.fromkeys(("dam_mw", "final_mw"), _stored("accepted_mw")),
        **dict.fromkeys(("position_mw", "bm_d1_mw", "bm_d_mw"), _ZERO),
    },
    "settlement": {
        "zone": _stored("zone"),
        "unit": _UNIT,
        **dict.fromkeys(("dam_receipt", "net"), _RECEIPT),
        **dict.fromkeys(("up_payment", "compensation", "refund"), _ZERO),
    },
}
COLUMNS = {
    **dict.fromkeys(SHOWN, "INTEGER"),  # the version of that table which shows the row, if one does
    "period": "INTEGER",
    "order_id": "VARCHAR",
    "zone": "VARCHAR",
    "unit": "VARCHAR",
    "sells": "BOOLEAN",
    **dict.fromkeys(("price", "price_end", "volume_mw", "accepted_mw", "payment_per_mw"), "DOUBLE"),
    "payment": "DOUBLE",  # where the last two do not give it; a product takes three times the space of its factor
    "booked_price": "DOUBLE",  # the auction's price of the order, where it is not the input's
    "given_mw": "DOUBLE",  # the input's volume, where it is not the auction's
    "source_file": "VARCHAR",
    "source_row": "INTEGER",
}
