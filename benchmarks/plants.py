"""`rynok run` on a synthetic market of 200 plants with three steps each: beside the same orders in files, and swept."""

import shutil
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.markets import FIRST_DAY
from benchmarks.measure import Row, require_equal, run_rynok, seconds
from market_core.plants.orders import ORDER_COLUMNS
from market_io.store import read_store

_PLANTS, _ZONES, _ROUNDS = 200, ("A", "B", "C"), 1
_FUELS = {"coal": (10.0, 0.34), "gas": (30.0, 0.2), "lignite": (4.0, 0.4), "uranium": (2.0, 0.0)}  # price and CO2
_SETTINGS = 'timezone = "UTC"\n[dam]\ndemand = "load_forecast"\nprice_floor = -500\nprice_cap = 4000\n'
_SWEEP = """
[[scenarios.gas.change]]
table = "fuel_prices"
where = { fuel = "gas" }
scale = { price = [1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8, 1.9, 2.0] }
"""


def write_plants(folder: Path, day_count: int) -> None:
    """Write a market of plants, with daily fuel prices, hourly wind and load, and an outage of each plant."""
    random = np.random.default_rng(0)
    days = [FIRST_DAY + timedelta(passed) for passed in range(day_count)]
    technology = np.resize([*_FUELS, "wind"], _PLANTS)
    burns = technology != "wind"
    units = pd.DataFrame({"unit": [f"P{number:03}" for number in range(_PLANTS)], "technology": technology}).assign(
        zone=np.resize(_ZONES, _PLANTS),
        capacity_mw=random.integers(100, 600, _PLANTS),
        fuel=np.where(burns, technology, ""),
        efficiency=np.where(burns, random.uniform(0.3, 0.55, _PLANTS).round(3), np.nan),
    )
    steps = pd.DataFrame({"step": [1, 2, 3], "share": [0.5, 0.3, 0.2], "variable_cost": [1, 4, 9]})
    fuels = pd.DataFrame([(day, fuel, *terms) for day in days for fuel, terms in _FUELS.items()])
    fuels = fuels.set_axis(["day", "fuel", "price", "co2_t_per_mwh"], axis=1).assign(co2_price=50)
    hours = pd.MultiIndex.from_product([days, range(1, 25), _ZONES], names=["day", "period", "zone"]).to_frame()
    forecast_mw = np.round(13_000 - 3_000 * np.cos(hours["period"] * np.pi / 12) + random.normal(0, 300, len(hours)))
    stops = [FIRST_DAY + timedelta(int(passed)) for passed in random.integers(350, size=_PLANTS)]
    tables = {
        "units": units,
        "unit_steps": units[["unit"]].merge(steps, how="cross"),
        "fuel_prices": fuels.assign(price=(fuels["price"] * random.uniform(0.9, 1.1, len(fuels))).round(2)),
        "availability_wind": hours.assign(technology="wind", share=random.uniform(0.1, 1, len(hours)).round(3)),
        "availability_outages": units[["unit"]].assign(
            share=0, valid_from=stops, valid_to=[stop + timedelta(13) for stop in stops]
        ),
        "load": hours.assign(forecast_mw=forecast_mw, actual_mw=forecast_mw + random.integers(-200, 200, len(hours))),
        "capacities": pd.DataFrame({"from_zone": list("ABBC"), "to_zone": list("BACB"), "capacity_mw": 800}),
    }
    (folder / "input").mkdir(parents=True)
    (folder / "market.toml").write_text(f'{_SETTINGS}supply = "units"\n{_SWEEP}', encoding="utf-8")
    for name, rows in tables.items():
        rows.to_csv(folder / "input" / f"{name}.csv", index=False)


def _write_as_orders(plants: Path, folder: Path) -> None:
    """Write the orders that a run built as the order files of another market, one file a day."""
    (folder / "input").mkdir(parents=True)
    (folder / "market.toml").write_text(_SETTINGS, encoding="utf-8")
    for name in ("load.csv", "capacities.csv"):
        shutil.copy(plants / "input" / name, folder / "input")
    pd.read_csv(plants / "input/units.csv")[["unit", "technology"]].to_csv(folder / "input/units.csv", index=False)
    with read_store(plants) as store:
        for (day,) in store.sql("SELECT day FROM days").fetchall():
            rows = f"SELECT day, {', '.join(ORDER_COLUMNS)} FROM built_orders WHERE day = '{day}'"
            store.sql(rows).df().to_csv(folder / "input" / f"orders_{day}.csv", index=False)


def _afresh(source: Path) -> Path:
    """Copy a market's files, without its store or caches."""
    shutil.rmtree(copy := source.with_name("copy"), ignore_errors=True)
    shutil.copytree(source / "input", copy / "input")
    shutil.copy(source / "market.toml", copy)
    return copy


def _welfare(folder: Path) -> float:
    with read_store(folder) as store:
        return float(store.sql("SELECT sum(welfare) FROM daily_summary").fetchall()[0][0])


def plants(_: Path, day_count: int = 365, rounds: int = _ROUNDS) -> Iterator[Row]:
    """A year from plants beside the same orders from files. With more rounds, medians count."""
    with TemporaryDirectory() as scratch:
        write_plants(built := Path(scratch, "plants"), day_count)
        run_rynok("run", built)
        _write_as_orders(built, given := Path(scratch, "orders"))
        pairs = [(run_rynok("run", _afresh(built)), run_rynok("run", _afresh(given))) for _ in range(rounds)]
        require_equal(_welfare(built), _welfare(Path(scratch, "copy")))
    ours, theirs = (median(run.seconds for run in runs) for runs in zip(*pairs, strict=True))
    peak_gib = max(run.peak_gib for run, _ in pairs)
    work, beside = f"{day_count} days from {_PLANTS} plants", f"the same orders from files, {seconds(theirs)}"
    yield Row(work, seconds(ours), beside, f"{ours / theirs:.2f}×", "≤ 1.2×", ours <= 1.2 * theirs)
    yield Row("Their peak memory", f"{peak_gib:.2f} GiB", "", "", "< 1.5 GiB", peak_gib < 1.5)


def sweep(_: Path, day_count: int = 31, rounds: int = _ROUNDS) -> Iterator[Row]:
    """Ten gas prices over a month, beside that month. Every stage but the capacity auction depends on the price."""
    with TemporaryDirectory() as scratch:
        write_plants(market := Path(scratch, "plants"), day_count)
        run_rynok("run", market)
        pairs = [
            (run_rynok("run", _afresh(market), "--scenario", "gas").seconds, run_rynok("run", _afresh(market)).seconds)
            for _ in range(rounds)
        ]
    ten, single = map(median, zip(*pairs, strict=True))
    work, beside = f"A sweep of ten values over {day_count} days", f"those days once, {seconds(single)}"
    yield Row(work, seconds(ten), beside, f"{ten / single:.2f}×", "≤ 10×", ten <= 10 * single)


PARTS = {"plants": plants, "sweep": sweep}
