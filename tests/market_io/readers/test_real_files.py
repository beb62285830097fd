"""The exchanges' own files, held against their published prices and against a plain second reading."""

import csv
import gzip
import re
from datetime import date, timedelta

import pytest

from market_core import clear_day_ahead
from market_io.inputs import scan_inputs
from schemas.settings import load_settings
from tests.exchange_files import IBERIA
from tests.input_files import cells, scan

pytestmark = pytest.mark.slow

ZONES = {"capacities.csv": "period,from_zone,to_zone,capacity_mw\n25,CH,DK1,1\n25,DK1,DK2,1"}


@pytest.mark.parametrize(("name", "count", "exact"), [("iberia", 48, 42), ("japan", 96, 96)])
def test_published_prices_are_reproduced(shared_data, name, count, exact):
    settings, close, in_range = load_settings(shared_data / name), 0, 0
    with scan_inputs(shared_data / name, settings, keep=False) as market:
        for day in market.days():
            tables, rules = market.load(day).tables, settings.rules(day)
            given = {table: tables[table] for table in ("blocks", "exchanges")}
            limits = rules.dam.model_dump(include={"price_floor", "price_cap", "indeterminacy"})
            prices = clear_day_ahead(
                tables["orders"], tables["capacities"], period_minutes=rules.period_minutes, **given, **limits
            ).prices
            both = prices.merge(tables["published_prices"], on=["period", "zone"], suffixes=("", "_published"))
            close += ((both["price"] - both["price_published"]).abs() < 0.0101).sum()
            in_range += both["price_published"].between(both["price_low"] - 0.01, both["price_high"] + 0.01).sum()
    assert (close >= exact, in_range) == (True, count)


def market_with(folder, path, minutes=60):
    return scan(folder, {path.name: path.read_bytes()} | ZONES, f"{IBERIA}period_minutes = {minutes}")


@pytest.mark.parametrize(
    ("name", "count"), [("20241027.1", 25), ("20250330.1", 23), ("20251026.1", 100), ("20251127.2", 96)]
)
def test_omie_prices(tmp_path, shared_data, name, count):
    path = shared_data / "formats" / f"marginalpdbc_{name}"
    rows = [line.split(";") for line in path.read_text().splitlines()[1:-1]]
    found = cells(
        market_with(tmp_path, path, 60 if count < 90 else 15), "published_prices", "price", date.fromisoformat(name[:8])
    )
    assert found == [(float(row[place]),) for row in rows for place in (5, 4)]
    assert len(found) == 2 * count


def test_omie_curves_cross_where_they_are_known_to(tmp_path, shared_data):
    market = market_with(tmp_path, shared_data / "formats" / "OfferAndDemandCurve_1_20090102.TXT")
    assert clear_day_ahead(market.load(date(2009, 1, 2)).tables["orders"]).prices["price"].tolist() == [49.94]


@pytest.mark.parametrize(
    ("name", "column", "first"), [("DK1_consumption", "actual_mw", 17), ("DK2_consumption_forecast", "forecast_mw", 1)]
)
def test_entsoe_load(tmp_path, shared_data, name, column, first):
    path = shared_data / "formats" / f"DK-{name}.xml"
    market = market_with(tmp_path, path)
    found = [
        row for day in range(28, 32) for row in cells(market, "load", f"period zone {column}", date(2023, 12, day))
    ]
    values = re.findall(r"<quantity>(\d+)", path.read_text())
    assert found == [((first - 1 + hour) % 24 + 1, name[:3], float(value)) for hour, value in enumerate(values)]


def test_entsoe_capacity_and_prices(tmp_path, shared_data):
    market = market_with(tmp_path / "a", shared_data / "formats" / "ES_FR_capacity_day_ahead_export.xml")
    found = cells(market, "capacities", "period from_zone to_zone", date(2026, 3, 19))
    assert found == [(period, "FR", "ES") for period in range(8, 25)]
    path = shared_data / "formats" / "DE_60M_15M_overlap.xml"
    first_day = path.read_text().partition("</Period>")[0]
    given = {
        int(at): float(price)
        for at, price in re.findall(r"<position>(\d+)</position>\s*<price.amount>([^<]+)", first_day)
    }
    found = cells(market_with(tmp_path / "b", path), "published_prices", "price", date(2024, 10, 6))
    assert len(given) < 24
    assert found == [(given[max(at for at in given if at <= hour)],) for hour in range(1, 25)]


@pytest.mark.parametrize(
    ("name", "year", "minutes", "place"), [("Day-ahead P*", 2022, 60, 1), ("ENTSOE_FR*", 2025, 15, 3)]
)
def test_entsoe_price_csvs_of_a_year(tmp_path, shared_data, name, year, minutes, place):
    (path,) = (shared_data / "formats").glob(name)
    text = (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()).decode("utf-8-sig")
    rows = [row for row in list(csv.reader(text.splitlines()))[1:] if row[place] and "Sequence 2" not in row[2]]
    market = market_with(tmp_path, path, minutes)
    for day in (date(year, month, day) for month in (1, 3, 10, 12) for day in range(25, 32)):
        expected = [(float(row[place]),) for row in rows if row[0][:10].replace("/", ".") == f"{day:%d.%m.%Y}"]
        assert cells(market, "published_prices", "price", day) == expected != []


def test_omie_price_table_and_entsoe_capacity_by_the_day(tmp_path, shared_data):
    market = market_with(tmp_path, shared_data / "formats" / "PrecioMD_OMIE_20201022.txt")
    found = cells(market, "published_prices", "period zone price", date(2020, 10, 22))
    assert (len(found), found[18:20]) == (48, [(10, "ES", 52.49), (10, "PT", 50.13)])
    market = market_with(tmp_path, shared_data / "formats" / "ES_FR_capacity_month_ahead_export.xml")
    days = [date(2026, 3, 16), date(2026, 3, 17), date(2026, 3, 29), date(2026, 5, 18), date(2026, 5, 19)]
    counts = [cells(market, "capacities", "from_zone capacity_mw", day).count(("FR", 3000)) for day in days]
    assert counts == [0, 24, 23, 24, 0]


def test_entsoe_load_csv_of_a_year(tmp_path, shared_data):
    (path,) = (shared_data / "formats").glob("Total Load*")
    rows = [row for row in list(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))[1:] if row[1] or row[2]]
    market = market_with(tmp_path, path)
    days = [date(2021, 1, 1) + timedelta(number) for number in range(365)]
    found = [row for day in days for row in cells(market, "load", "forecast_mw actual_mw", day)]
    assert found == [tuple(float(cell) if cell else None for cell in row[1:]) for row in rows]
