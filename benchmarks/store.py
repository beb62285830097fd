"""The store's size per day, and its views beside those of format 1 on the same rows."""

import gzip
import math
import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from benchmarks.markets import FIRST_DAY, write_days
from benchmarks.measure import Row, run_rynok, seconds
from market_io.store import STORE_FILE
from market_io.store.database import literal

_FORMAT_1 = Path(__file__).parents[1] / "tests" / "fixtures" / "format-1.duckdb.gz"
_ROUNDS = 25
_NOISE = 1.05  # the best of so many rounds still varies by this much


def size(data: Path, days: int = 90) -> Iterator[Row]:
    """Bytes of the file per day, for the backfill's market and for Italy's."""
    with TemporaryDirectory() as scratch:
        write_days(synthetic := Path(scratch, "synthetic"), range(days))
        yield _size(f"Store per day: 48,000 orders, {days} days", synthetic, 2.5)
        if (data / "italy").is_dir():
            italy = shutil.copytree(data / "italy", Path(scratch, "italy"), copy_function=shutil.copyfile)
            italy.chmod(0o755)
            yield _size("Store per day: Italy", italy, 1.3)


def views(_: Path, days: int = 365) -> Iterator[Row]:
    """Two queries of a plain DuckDB client, on a store of a year. The formats take turns, and the best time counts."""
    queries = {
        "A year's mean price by zone": "SELECT zone, avg(price) FROM dam_prices WHERE scenario = 'base' GROUP BY zone",
        "One day's orders": f"FROM dam_orders WHERE scenario = 'base' AND day = DATE '{FIRST_DAY}' + {days // 2}",
        "A year's accepted volume by zone": "SELECT zone, side, sum(accepted_mw) FROM dam_orders GROUP BY ALL",
    }
    with TemporaryDirectory() as scratch:
        write_days(folder := Path(scratch), range(days))
        run_rynok("run", folder)
        _copy_as_format_1(folder / STORE_FILE, older := folder / "older.duckdb")
        with duckdb.connect(folder / STORE_FILE, read_only=True) as new, duckdb.connect(older, read_only=True) as old:
            for work, query in queries.items():
                ours, theirs = _best_seconds(query, new, old)
                ratio = ours / theirs
                yield Row(work, seconds(ours), f"format 1, {seconds(theirs)}", f"{ratio:.2f}×", "≤ 1×", ratio <= _NOISE)


def _size(work: str, folder: Path, target_mb: float) -> Row:
    run_rynok("run", folder)
    with duckdb.connect(folder / STORE_FILE, read_only=True) as store:
        ((days,),) = store.sql("SELECT count(*) FROM days").fetchall()
    day_mb = (folder / STORE_FILE).stat().st_size / days / 1e6
    return Row(work, f"{day_mb:.2f} MB", "", "", f"≤ {target_mb} MB", day_mb <= target_mb)


def _copy_as_format_1(store: Path, older: Path) -> None:
    """Fill a store that the first release laid out with the prices and orders, as that release stored them."""
    older.write_bytes(gzip.decompress(_FORMAT_1.read_bytes()))
    with duckdb.connect(older, config={"storage_compatibility_version": "v1.0.0"}) as target:
        target.execute(f"""
            ATTACH {literal(str(store))} AS new (READ_ONLY); SET disabled_compression_methods = 'fsst,alprd';
            DELETE FROM rynok_store.publications; DELETE FROM rynok_store.dam_prices;
            DELETE FROM rynok_store.dam_orders; CHECKPOINT;
            INSERT INTO rynok_store.publications FROM new.rynok_store.publications""")
        for table, key in (("dam_prices", "zone"), ("dam_orders", "order_id")):
            names = target.table(f"rynok_store.{table}").columns[1:]
            cells = ", ".join("nullif(unit, order_id)" if name == "unit" else name for name in names)
            target.execute(f"""
                INSERT INTO rynok_store.{table}
                SELECT version_id, {cells} FROM new.{table} JOIN (
                    SELECT day, version_ids[list_position(tables, '{table}')] AS version_id
                    FROM rynok_store.publications
                ) USING (day) ORDER BY day, period, {key}""")


def _best_seconds(query: str, *stores: duckdb.DuckDBPyConnection) -> list[float]:
    best, counts = [math.inf] * len(stores), set()
    for _ in range(_ROUNDS):
        for place, store in enumerate(stores):
            start = time.perf_counter()
            counts.add(len(store.sql(query).to_arrow_table()))
            best[place] = min(best[place], time.perf_counter() - start)
    if len(counts) > 1 or not counts.pop():
        raise SystemExit(f"The formats do not give the same rows for: {query}")
    return best


PARTS = {"store-size": size, "store-views": views}
