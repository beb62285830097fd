"""Cells that are stored blank because the rest of their row gives them. Their columns are never truly blank."""

from operator import itemgetter

import pyarrow as pa
import pyarrow.compute as pc

from market_io.store.plain_orders import Cells, Formula


def _net_export_mw(cells: Cells) -> pa.Array:
    kilowatts = pc.multiply(pc.subtract(cells["supply_mw"], cells["demand_mw"]), 1000.0)
    return pc.divide(pc.floor(pc.add(kilowatts, 0.5)), 1000.0)


# By table, the column and what a blank in it stands for. This is part of the store's format.
IMPLIED = {
    "dam_orders": ("unit", Formula("t.order_id", itemgetter("order_id"))),
    "zonal_curves": (
        "net_export_mw",
        Formula("floor((t.supply_mw - t.demand_mw) * 1000 + 0.5) / 1000", _net_export_mw),
    ),
}


def without_implied(table: str, rows: pa.Table) -> pa.Table:
    """Blank the cells that `filled_in` gives back."""
    if table not in IMPLIED:
        return rows
    name, formula = IMPLIED[table]
    is_implied = pc.equal(rows[name], formula.value(rows)).fill_null(False)
    return rows.set_column(rows.column_names.index(name), name, pc.if_else(is_implied, None, rows[name]))


def filled_in(table: str) -> dict[str, str]:
    """Give the SQL that reads such a column of the stored table `t`, if the table has one."""
    if table not in IMPLIED:
        return {}
    name, formula = IMPLIED[table]
    return {name: f"coalesce(t.{name}, {formula.sql})"}
