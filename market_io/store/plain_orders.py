"""One row for what four tables say about an order, so that its text is stored once.

For most orders, the rows of `input_orders`, `dam_orders`, `final_schedule` and `settlement` hold the same few values
and nothing else. Such rows are *plain*. They share a row of `plain_orders`, which names the version of each table that
shows it. Any row that `SHOWN` would not give back exactly is stored whole in its own table, with its `place` among
the rows of its version. A view is the union of the two, so reading needs no join of orders.

`SHOWN` is part of the store's format: a change to it needs a migration. A column that it does not list is NULL.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from operator import itemgetter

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


def signed(amounts: pa.Array, side: pa.Array) -> pa.Array:
    """Turn payments into receipts, or back: negate them unless the side is `sell`."""
    return pc.if_else(pc.equal(side, "sell").fill_null(False), amounts, pc.subtract(0.0, amounts))


def _stored(*names: str) -> dict[str, Formula]:
    return {name: Formula(f"t.{name}", itemgetter(name)) for name in names}


def _either(first: str, second: str) -> Formula:
    return Formula(f"coalesce(t.{first}, t.{second})", lambda cells: first_of(cells[first], cells[second]))


_ZERO = Formula("0::DOUBLE", lambda _: pa.scalar(0.0))
_UNIT = _either("unit", "order_id")
_PAYMENT = Formula(
    "coalesce(t.payment, t.accepted_mw * t.payment_per_mw)",
    lambda cells: first_of(cells["payment"], pc.multiply(cells["accepted_mw"], cells["payment_per_mw"])),
)
_RECEIPT = Formula(
    f"CASE WHEN t.side = 'sell' THEN {_PAYMENT.sql} ELSE 0 - {_PAYMENT.sql} END",
    lambda cells: signed(_PAYMENT.value(cells), cells["side"]),
)

SHOWN: dict[str, dict[str, Formula]] = {
    "dam_orders": {
        **_stored("period", "order_id", "zone", "side", "price_end", "volume_mw", "accepted_mw"),
        "unit": _UNIT,
        "price": _either("booked_price", "price"),
        "price_taker": Formula("t.price IS NULL", lambda cells: cells["price"].is_null()),
        "payment": _PAYMENT,
        **dict.fromkeys(("flat_mw", "withheld_mw", "min_volume_mw"), _ZERO),
    },
    "input_orders": {
        **_stored("period", "order_id", "zone", "side", "unit", "price", "price_end", "source_file", "source_row"),
        "volume_mw": _either("given_mw", "volume_mw"),
    },
    "final_schedule": {
        **_stored("period", "zone", "side"),
        "unit": _UNIT,
        **dict.fromkeys(("dam_mw", "final_mw"), _stored("accepted_mw")["accepted_mw"]),
        **dict.fromkeys(("position_mw", "bm_d1_mw", "bm_d_mw"), _ZERO),
    },
    "settlement": {
        **_stored("zone"),
        "unit": _UNIT,
        **dict.fromkeys(("dam_receipt", "net"), _RECEIPT),
        **dict.fromkeys(("up_payment", "compensation", "refund"), _ZERO),
    },
}
COLUMNS = {
    **dict.fromkeys(SHOWN, "INTEGER"),  # the version of that table which shows the row, if one does
    **dict.fromkeys(("period", "source_row"), "INTEGER"),
    **dict.fromkeys(("order_id", "zone", "side", "unit", "source_file"), "VARCHAR"),
    **dict.fromkeys(("price", "price_end", "volume_mw", "accepted_mw", "payment_per_mw"), "DOUBLE"),
    "payment": "DOUBLE",  # where the last two do not give it; a product takes three times the space of its factor
    "booked_price": "DOUBLE",  # the auction's price of the order, where it is not the input's
    "given_mw": "DOUBLE",  # the input's volume, where it is not the auction's
    "source_file": "VARCHAR",
    "source_row": "INTEGER",
}
