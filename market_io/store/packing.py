"""Parting a day's rows into plain ones, which share a row of `plain_orders`, and those that are stored whole."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from market_io.store.plain_orders import COLUMNS, PLACE, SHOWN, TABLE, Cells, first_of, signed
from schemas.table import ARROW_TYPES

Places = NDArray[np.int64]  # for each row, its shared row; -1 for none
Flags = NDArray[np.bool_]


def pack(versions: Mapping[str, tuple[int, pa.Table]]) -> dict[str, pa.Table]:
    """Give the rows to store, by table, for one version each of some of the tables in `SHOWN`.

    The first of these tables gives the shared rows, and the others add what it does not know. Only the last step
    decides what is plain, by comparing every cell, so a poor match costs space and never a value.
    """
    tables = {table: _cells(versions[table][1]) for table in SHOWN if table in versions}
    first = next(iter(tables))
    shared = _shared_rows(first, tables[first])
    count = len(shared["zone"])
    places = {table: _match(table, cells, shared) for table, cells in tables.items() if table != first}
    _add_what_others_know(shared, first, tables, places)
    if "payment" in shared and "accepted_mw" in shared:
        shared |= _factored(shared["payment"], shared["accepted_mw"])
    shared = {name: shared.get(name, pa.nulls(count, ARROW_TYPES[kind])) for name, kind in COLUMNS.items()}
    packed, used = {}, np.zeros(count, bool)
    for table, cells in tables.items():
        version_id, rows = versions[table]
        place = places.get(table, np.arange(count))
        is_plain = _in_order(place, _is_plain(table, cells, shared, place))
        shows = np.zeros(count, bool)
        shows[place[is_plain]] = True
        shared[table], used = pa.array(np.full(count, version_id), mask=~shows), used | shows
        whole = np.flatnonzero(~is_plain)
        added = {PLACE: whole, "version_id": np.full(len(whole), version_id)}
        packed[table] = pa.table({name: values.take(whole) for name, values in cells.items()} | added)
    rows = pa.table(shared)
    return packed | {TABLE: rows if used.all() else rows.filter(used)}


def unpack(plain: pa.Table, whole: pa.Table, places: pa.ChunkedArray) -> pa.Table:
    """Put a version's rows back in their order: the plain ones fill the places that the others leave."""
    if not len(plain) or not len(whole):
        return plain if len(plain) else whole
    plain_before = places.to_numpy() - np.arange(len(whole))
    order = np.argsort(np.concatenate([np.arange(len(plain)), plain_before - 0.5]), kind="stable")
    return pa.concat_tables([plain, whole]).take(order)


def _cells(rows: pa.Table) -> dict[str, pa.Array]:
    columns = zip(rows.column_names, rows.columns, strict=True)
    return {name: values.chunk(0) if values.num_chunks == 1 else values.combine_chunks() for name, values in columns}


def _shared_rows(table: str, cells: Cells) -> dict[str, pa.Array]:
    shared = {name: values for name, values in cells.items() if name in COLUMNS}
    shared.setdefault("side", pa.nulls(len(cells["zone"]), pa.large_string()))
    if table == "dam_orders":
        shared["unit"] = _blank_if_same(cells["unit"], cells["order_id"])
        shared["price"] = pc.if_else(cells["price_taker"], None, cells["price"])
    elif table != "input_orders":
        shared["order_id"] = shared.pop("unit")
    return shared


def _add_what_others_know(
    shared: dict[str, pa.Array], first: str, tables: Mapping[str, Cells], places: Mapping[str, Places]
) -> None:
    count = len(shared["zone"])

    def brought(table: str, name: str) -> pa.Array:
        if table == first or _is_row_for_row(places[table], count):
            return tables[table][name]
        rows, matched = np.full(count, -1), np.flatnonzero(places[table] >= 0)[::-1]
        rows[places[table][matched]] = matched
        return tables[table][name].take(pa.array(rows, mask=rows < 0))

    if "dam_orders" in tables:
        if "input_orders" in tables:
            shared |= {name: brought("input_orders", name) for name in ("source_file", "source_row")}
            shared["unit"] = first_of(shared["unit"], brought("input_orders", "unit"))
            shared["price"] = first_of(brought("input_orders", "price"), shared["price"])
            shared["given_mw"] = _blank_if_same(brought("input_orders", "volume_mw"), shared["volume_mw"])
        shared["booked_price"] = _blank_if_same(tables["dam_orders"]["price"], shared["price"])
        return
    if "final_schedule" in tables:
        shared["accepted_mw"] = brought("final_schedule", "dam_mw")
    if "settlement" in tables:
        shared["payment"] = signed(brought("settlement", "dam_receipt"), shared["side"])


def _factored(payment: pa.Array, accepted_mw: pa.Array) -> dict[str, pa.Array]:
    amounts, volumes = (values.to_numpy(zero_copy_only=False) for values in (payment, accepted_mw))
    with np.errstate(all="ignore"):
        per_mw = np.round(np.divide(amounts, volumes, out=np.zeros(len(amounts)), where=volumes > 0), 6)
        is_exact = volumes * per_mw == amounts
    return {"payment_per_mw": pa.array(np.where(is_exact, per_mw, 0)), "payment": pc.if_else(is_exact, None, payment)}


def _match(table: str, cells: Cells, shared: Cells) -> Places:
    """Find each row's first shared row with its name, and its period if it has one."""
    if "order_id" in cells:
        names, known = cells["order_id"], shared["order_id"]
    else:
        names, known = cells["unit"], _units(shared)
    by_period = "period" in cells
    if names.equals(known) and (not by_period or cells["period"].equals(shared["period"])):
        return np.arange(len(names))
    codes = pc.dictionary_encode(pa.concat_arrays([names, known]), null_encoding="encode").indices.cast(pa.int64())
    if by_period:
        codes = pc.add(pc.shift_left(codes, 32), pa.concat_arrays([cells["period"], shared["period"]]))
    return pc.index_in(codes[: len(names)], codes[len(names) :]).fill_null(-1).to_numpy().astype(np.int64)


def _units(shared: Cells) -> pa.Array:
    return first_of(shared["unit"], shared["order_id"]) if "unit" in shared else shared["order_id"]


def _is_plain(table: str, cells: Cells, shared: Cells, places: Places) -> Flags:
    is_plain, row_for_row = places >= 0, _is_row_for_row(places, len(shared["zone"]))
    for name, values in cells.items():
        if name in SHOWN[table]:
            shown = SHOWN[table][name].value(shared)
            is_plain &= _same(
                values, shown if row_for_row or isinstance(shown, pa.Scalar) else shown.take(places.clip(0))
            )
        elif values.null_count < len(values):
            is_plain &= _flags(values.is_null())
    return is_plain


def _in_order(places: Places, chosen: Flags) -> Flags:
    """Keep the chosen rows whose shared row comes after those of all before them, since order is not stored."""
    if (places[1:] > places[:-1]).all():
        return chosen
    reached = np.maximum.accumulate(np.where(chosen, places, -1))
    return chosen & (places > np.append(-1, reached[:-1]))


def _is_row_for_row(places: Places, count: int) -> bool:
    return np.array_equal(places, np.arange(count))


def _same(values: pa.Array, others: pa.Array | pa.Scalar) -> Flags:
    if isinstance(others, pa.Array) and values.equals(others):
        return np.ones(len(values), bool)
    same = pc.equal(values, others)
    return _flags(pc.coalesce(same, pc.and_(values.is_null(), pc.is_null(others))) if same.null_count else same)


def _blank_if_same(values: pa.Array, others: pa.Array) -> pa.Array:
    same = _same(values, others)
    return pa.nulls(len(values), values.type) if same.all() else pc.if_else(same, None, values)


def _flags(values: pa.Array) -> Flags:
    return values.to_numpy(zero_copy_only=False)
