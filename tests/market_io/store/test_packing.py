"""Rows come back from the store exactly, and in order, whether or not they could share a row."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from benchmarks.markets import write_days
from market_io.store import plain_orders
from market_io.store.database import open_file
from market_io.store.definitions import lay_out
from market_io.store.rows import load_rows, store_rows
from market_io.store.tables import arrow_schema, to_arrow
from market_io.store.views import stored_rows
from tests.markets import publish, query, write_market
from tests.staged import compute_day

pytestmark = pytest.mark.slow

ORDER_TABLES = list(plain_orders.SHOWN)


@pytest.fixture(scope="module")
def store():
    with open_file(None) as connection:
        lay_out(connection)
        yield connection


def mixed_day(random):
    """Named units of several steps among orders with none, price takers, linear orders, and load to balance."""
    orders = [
        {
            "period": period,
            "order_id": f"o{number:02}",
            "zone": "A",
            "side": (side := "sell" if number % 2 else "buy"),
            "price": None if number < 2 else (price := round(random.uniform(-5, 90), 2)),
            "price_end": price + 3 if number % 10 == 5 else None,
            "volume_mw": round(random.uniform(1, 20), int(random.integers(0, 5))),
            "unit": f"{side}{number % 3}" if number % 4 == 3 else None,
        }
        for period in (1, 2)
        for number in range(30)
    ]
    load = [{"period": 1, "zone": "A", "forecast_mw": 100, "actual_mw": 120}]
    day = compute_day({"orders": orders, "load": load}, {"dam": {"sell_markup": float(random.choice([0, 0.1]))}})
    given = day.inputs["orders"].assign(source_file="orders.csv", source_row=np.arange(len(orders)))
    return {table: to_arrow(table, (day.results | {"input_orders": given})[table]) for table in ORDER_TABLES}


def disturbed(rows, random):
    """Drop, repeat or move rows, and change a cell or two of every column."""
    order = np.arange(len(rows))
    order[random.integers(len(rows), size=3)] = random.integers(len(rows), size=3)
    cells = rows.take(order[random.random(len(rows)) < 0.9]).to_pydict()
    for field in rows.schema:
        odd = {"large_string": "sell", "double": 0.1 + 0.2, "int64": 2, "bool": True}[str(field.type)]
        cells[field.name][random.integers(len(cells[field.name]))] = odd
        if field.name != "unit":  # in `dam_orders`, a blank one means the order's id
            cells[field.name][random.integers(len(cells[field.name]))] = None
    return pa.table(cells, schema=rows.schema)


@pytest.mark.parametrize("chosen", range(1, 16))
def test_any_of_the_four_tables_come_back_exactly(store, chosen):
    random = np.random.default_rng(chosen)
    day = {table: rows for place, (table, rows) in enumerate(mixed_day(random).items()) if chosen >> place & 1}
    days = [day, {table: disturbed(rows, random) for table, rows in day.items()}]
    numbered = [{table: (2 * chosen + place, rows) for table, rows in own.items()} for place, own in enumerate(days)]
    store_rows(store, numbered)
    for table, (version_id, rows) in (pair for own in numbered for pair in own.items()):
        assert load_rows(store, table, version_id).equals(rows), table
        shown = store.sql(f"SELECT * EXCLUDE (version_id) FROM {stored_rows(table, version_id)}").to_arrow_table()
        assert sorted(map(str, shown.cast(arrow_schema(table)).to_pylist())) == sorted(map(str, rows.to_pylist()))
    for table, rows in day.items():
        (plain,) = store.execute(
            f"SELECT count(*) FROM rynok_store.plain_orders WHERE {table} = {2 * chosen}"
        ).fetchone()
        assert plain > len(rows) / 3, table


def test_a_cell_that_its_row_implies_is_stored_blank_and_any_other_as_it_is(store):
    curves = {"supply_mw": [0.3, 0.3, 1 / 3], "demand_mw": [0.1, 0.1, 0.0], "net_export_mw": [0.2, 0.3 - 0.1, 1 / 3]}
    rows = to_arrow("zonal_curves", pd.DataFrame({"period": 1, "zone": "A", "price": 5.0, **curves}))
    store_rows(store, [{"zonal_curves": (1, rows)}])
    assert load_rows(store, "zonal_curves", 1).equals(rows)
    assert store.sql("SELECT count(net_export_mw) FROM rynok_store.zonal_curves").fetchall() == [(2,)]


@pytest.mark.parametrize("settings", ["", "sell_markup = 0.05\n"])
def test_an_ordinary_day_stores_each_orders_text_once(tmp_path, settings):
    """This fails if one of the four models gains a column that is seldom blank: `SHOWN` must then learn it."""
    write_days(tmp_path, range(1), zones=2, orders=2000)
    (tmp_path / "input/load_2020-01-01.csv").unlink()
    publish(write_market(tmp_path, {"market.toml": (tmp_path / "market.toml").read_text() + settings}))
    counts = ", ".join(f"(SELECT count(*) FROM {{0}}{table})" for table in ORDER_TABLES)
    assert query(tmp_path, f"SELECT {counts.format('')}") == [(2000,) * 4]
    assert query(tmp_path, f"SELECT {counts.format('rynok_store.')}") == [(0,) * 4]
    assert query(tmp_path, "SELECT count(*), count(unit) FROM rynok_store.plain_orders") == [(2000, 0)]
