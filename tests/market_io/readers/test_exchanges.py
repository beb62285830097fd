"""OMIE, JEPX and ENTSO-E, on made-up files that can be checked by eye."""

import io
import zipfile
from datetime import date

import pytest

from market_io.readers.eic import ZONES
from tests import exchange_files as made
from tests.exchange_files import HUNGARY, IBERIA, JAPAN, ROMANIA
from tests.input_files import DAY, ORDERS, cells, faults, places, scan, warned

CAB = made.cab((1, "COAL", "V", 900, 1), (2, "HYDRO", "V", 0, 2), (3, "TOWN", "C", 0, 5), (4, "GAS", "V", 0, 1))
DET = made.det(
    (1, 1, 0, 1, 0, 30, 100, 70, 0),
    (1, 1, 0, 2, 0, -5, 50, 0, 0),
    (1, 1, 0, 3, 0, 40, 10, 0, 0),
    (2, 1, 1, 1, 1, 20, 12345.6, 0, 0.5),
    (2, 2, 2, 1, 1, 25, 8, 0, 1),
    (3, 1, 0, 1, 0, 3000, 60, 0, 0),
    (3, 25, 0, 1, 0, 3000, 60, 0, 0),
    (4, 2, 1, 1, 1, 9, 1, 0, 1),
)
OFFERS = {"CAB_20250113.1": CAB, "DET_20250113.1": DET}
IN_HUNGARY = {"orders.csv": ORDERS.replace(",A,", ",HU,")}


def test_omie_offers_become_orders_and_blocks(tmp_path):
    market = scan(tmp_path, OFFERS, IBERIA)
    assert cells(market, "orders", "order_id zone side price volume_mw unit block_id min_volume_mw source_row") == [
        ("1-0-1", "ES", "sell", 30, 100, "COAL", "1", 20, 1),
        ("1-0-2", "ES", "sell", -5, 50, "COAL", "1", 50, 2),
        ("1-0-3", "ES", "sell", 40, 10, "COAL", "1", 0, 3),
        ("2-1-1", "PT", "sell", 20, 12345.6, "HYDRO", "2-1", None, 4),
        ("3-0-1", "ES", "buy", 3000, 60, "TOWN", None, None, 6),
        ("2-2-1", "PT", "sell", 25, 8, "HYDRO", "2-2", None, 5),
        ("4-1-1", "ES", "sell", 9, 1, "GAS", "4-1", None, 8),
    ]
    assert cells(market, "blocks", "block_id kind min_ratio fixed_cost exclusive_group") == [
        ("1", "complex", 1, 900, None),
        ("2-1", "block", 0.5, 0, "2-G1"),
        ("2-2", "block", 1, 0, "2-G1"),
        ("4-1", "block", 1, 0, "4-G1"),
    ]
    assert warned(market, "1 rows for period 25")
    assert [source.path for source in market.load(DAY).sources["blocks"]] == [
        "input/CAB_20250113.1",
        "input/DET_20250113.1",
    ]


def test_omie_offers_join_across_archives_and_the_highest_revision_counts(tmp_path):
    files = {"DET_20250113.1": b"damaged", "curva_pbc_20250113.3": made.curva("1;13/01/2025;MI;;C;1,0;1,00;O;")}
    for name, data in {"CAB_20250113.1": CAB, "DET_20250113.10": DET}.items():
        with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
            archive.writestr(name, data)
        files[f"{name[:3].lower()}_202501.zip"] = saved.getvalue()
    market = scan(tmp_path, files | {"must_run.csv": "unit\nCOAL"}, IBERIA)
    assert len(cells(market, "orders", "price")) == 7
    assert warned(market, "DET_20250113.1: not used, because input/det_202501.zip#DET_20250113.10 replaces it")


@pytest.mark.parametrize(
    ("files", "settings", "words"),
    [
        ({"DET_20250113.1": DET}, IBERIA, "CAB file is missing"),
        ({"CAB_20250113.1": CAB}, IBERIA, "DET file is missing"),
        (OFFERS | {"CAB_20250113.1": CAB[96:]}, IBERIA, "row 1, column offer: the CAB file has no offer 1"),
        (OFFERS | {"DET_20250113.1": DET.replace(b"\r", b" 0\r")}, IBERIA, "DET_20250113.1, row 1: the line has 62"),
        (OFFERS | {"DET_20250113.1": DET[:-9]}, IBERIA, "row 8: the line has 53"),
        (OFFERS | {"DET_20250113.1": DET.replace(b"30.000", b"3O.000")}, IBERIA, "row 1, column price"),
        (OFFERS, "", 'timezone = "Europe/Madrid"'),
        (OFFERS, IBERIA + "period_minutes = 15", "period_minutes"),
    ],
)
def test_omie_offers_that_cannot_be_used_fail_their_day(tmp_path, files, settings, words):
    market = scan(tmp_path, files, settings)
    assert (market.days(), market.faults()) == ([DAY], ())
    assert words in str(faults(market)[0])


def test_omie_capacities_and_the_french_exchange(tmp_path):
    rows = ["1;13/01/2025;2;-3.056,0;0;-1;3.960,5;307,1;1;", "1;13/01/2025;3;-1.300,0;-1.200,1;0;1.750,0;0,3;1;"]
    market = scan(
        tmp_path, {"capacidad_inter_pbc_20250113.1": made.capacidad(*rows, "1;13/01/2025;5;-6;0;0;9;6;0;")}, IBERIA
    )
    assert cells(market, "capacities", "from_zone to_zone capacity_mw") == [("ES", "PT", 3960.5), ("PT", "ES", 3056)]
    assert cells(market, "exchanges", "zone export_mw source_row") == [("ES", -1199.8, 5)]


def test_omie_prices_have_portugal_first_and_fit_the_markets_periods(tmp_path):
    files = {"marginalpdbc_20250113.1": made.marginal(DAY, [(0, 0)] * 24)}
    files["marginalpdbc_20250113.2"] = made.marginal(DAY, [(number, -1.5) for number in range(96)])
    market = scan(tmp_path, files, IBERIA)
    assert cells(market, "published_prices", "period zone price")[:4] == [
        (1, "ES", -1.5),
        (1, "PT", 1.5),
        (2, "ES", -1.5),
        (2, "PT", 5.5),
    ]
    assert warned(scan(tmp_path, {"marginalpdbc_20250113.3": files["marginalpdbc_20250113.1"][:-3]}), "cut off")


@pytest.mark.parametrize(
    ("unit", "labels", "expected"),
    [("EUR/MWh", range(1, 25), 1.5), ("Cent/kWh", range(1, 25), 15), ("EUR/MWh", made.QUARTERS, 3)],
)
def test_omie_price_tables_have_spain_first_and_periods_across(tmp_path, unit, labels, expected):
    market = scan(tmp_path, {"download.txt": made.precio(unit, labels)}, IBERIA)
    assert cells(market, "published_prices", "zone price source_row")[:2] == [("ES", expected, 4), ("PT", -expected, 5)]


def test_omie_curves_give_the_volume_of_the_complex_orders_that_they_mark(tmp_path):
    steps = [f"H1Q1;15/10/2025;ES;U;V;{mw};1,00;{state};{kind};" for mw, state, kind in made.MARKED_STEPS]
    settings = IBERIA + "period_minutes = 15"
    market = scan(tmp_path, {"curva_pbc_20251015.1": made.curva(*steps, first="Periodo")}, settings)
    words = "complex orders (C01, C04) have 2 steps of 1,240.0 MW summed over the periods, or 310.0 MWh"
    assert (warned(market, words, date(2025, 10, 15)), warned(market, "not mark", date(2025, 10, 15))) == (True, False)


@pytest.mark.parametrize(
    ("rows", "day", "expected"),
    [
        (
            ["3;02/01/2009;MI;;V;1.090,5;5,369;O;", "3;02/01/2009;MI;;V;90,0;5,369;C;"],
            date(2009, 1, 2),
            (3, "ES", "sell", 53.69, 1090.5, None),
        ),
        (["3;13/01/2025;PT;U1;C;5,0;1.500,00;O;"], DAY, (3, "PT", "buy", 1500, 5, "U1")),
        (["H24Q3;15/10/2025;ES;;V;5,0;-0,01;O;S;"], date(2025, 10, 15), (95, "ES", "sell", -0.01, 5, None)),
    ],
)
def test_omie_curves_of_each_era(tmp_path, rows, day, expected):
    settings = IBERIA + "period_minutes = { 2000-01-01 = 60, 2025-10-01 = 15 }"
    market = scan(tmp_path, {"download.txt": made.curva(*rows, first="Periodo" if day > DAY else "Hora")}, settings)
    assert cells(market, "orders", "period zone side price volume_mw unit", day) == [expected]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp932"])
def test_jepx_system_curves_and_prices(tmp_path, encoding):
    market = scan(
        tmp_path, {"a.csv": made.JEPX_CURVES.encode(encoding), "b.csv": made.JEPX_SUMMARY.encode(encoding)}, JAPAN
    )
    assert sorted(cells(market, "orders", "period side price volume_mw")) == [
        (1, "buy", 10, 300),
        (1, "buy", 8070, 600),
        (1, "sell", 10, 150),
        (1, "sell", 8070, 250.5),
        (2, "buy", 5000, 50),
        (2, "sell", 5000, 20),
    ]
    assert cells(market, "published_prices", "zone price") == [("SYSTEM", 8070), ("SYSTEM", 5000)]
    assert market.load(DAY).warnings == ()


def test_jepx_curves_cut_off_between_lines(tmp_path):
    market = scan(tmp_path, {"spot_bid_curves_20250113.csv": made.JEPX_CURVES.rsplit("2025", 1)[0].encode()}, JAPAN)
    assert places(market) == [("spot_bid_curves_20250113.csv", 10, None)]


def test_entsoe_forecast_and_actual_join_and_downloads_may_overlap(tmp_path):
    files = {
        "forecast.xml": made.load_document("A01", {1: 10, 2: 20}),
        "again.xml": made.load_document("A01", {2: 20, 3: 30}),
        "actual.xml": made.load_document("A16", {1: 1, 2: 2, 3: 3, 4: 6, 5: 9}, "PT15M"),
        "other.xml": made.load_document("A16", {1: 5}, zone=ROMANIA),
    }
    market = scan(tmp_path, files | IN_HUNGARY)
    assert cells(market, "load", "period zone forecast_mw actual_mw") == [
        (1, "HU", 10, 3),
        (2, "HU", 20, None),
        (3, "HU", 30, None),
    ]
    assert all(warned(market, words) for words in ("averaged", "only in part", "'RO' is outside the market"))
    assert {"input/actual.xml", "input/forecast.xml"} < {source.path for source in market.load(DAY).sources["load"]}
    clash = faults(scan(tmp_path, {"again.xml": made.load_document("A01", {2: 21})}))[0]
    assert ("again.xml" in str(clash), "forecast.xml" in str(clash)) == (True, True)


def test_entsoe_capacity_runs_from_out_to_in_and_repeats_what_it_leaves_out(tmp_path):
    tags = {"in_Domain.mRID": HUNGARY, "out_Domain.mRID": "10YUA-WEPS-----0"}
    series = made.series(tags, "2025-01-12T21:00Z", "2025-01-13T01:00Z", "PT1H", {1: 650, 4: 400}, curve="A03")
    market = scan(tmp_path, {"HU_to_BEI.xml": made.document("A61", series)}, f'[zone_names]\n"{HUNGARY}" = "Hungary"')
    expected = [(period, "BEI", "Hungary", capacity) for period, capacity in enumerate((650, 650, 400), 1)]
    assert cells(market, "capacities", "period from_zone to_zone capacity_mw") == expected


@pytest.mark.parametrize(("minutes", "expected"), [(60, [50]), (30, [50, 50]), (15, [50] * 4)])
def test_entsoe_prices_are_those_of_the_coupled_auction_whatever_the_period(tmp_path, minutes, expected):
    tag, hour = "classificationSequence_AttributeInstanceComponent.position", ("2025-01-12T22:00Z", "2025-01-12T23:00Z")
    fine = made.series({"in_Domain.mRID": HUNGARY, tag: 2}, *hour, "PT15M", {1: 1, 2: 2, 3: 3, 4: 4}, "price.amount")
    whole = made.series(
        {"in_Domain.mRID": HUNGARY, tag: 1, "currency_Unit.name": "EUR"}, *hour, "PT60M", {1: 50}, "price.amount"
    )
    market = scan(tmp_path, {"prices.xml": made.document("A44", fine, whole)}, f"period_minutes = {minutes}")
    assert cells(market, "published_prices", "price") == [(price,) for price in expected]
    assert warned(market, "in EUR, and are not converted")
    assert warned(market, "another auction")


@pytest.mark.parametrize(
    ("settings", "on_28_march"), [(IBERIA, [100] * 24), ("", [None] + [100] * 23)], ids=["the same days", "Kyiv"]
)
def test_entsoe_capacities_by_the_day_cross_a_clock_change_and_yield_to_hourly_ones(tmp_path, settings, on_28_march):
    tags = {"in_Domain.mRID": HUNGARY, "out_Domain.mRID": ROMANIA}
    daily = made.series(tags, "2025-03-27T23:00Z", "2025-04-01T22:00Z", "P1D", {1: 100, 4: 200}, curve="A03")
    hourly = made.series(tags, "2025-03-29T10:00Z", "2025-03-29T11:00Z", "PT60M", {1: 7})
    market = scan(
        tmp_path, {"month.xml": made.document("A61", daily), "day.xml": made.document("A61", hourly)}, settings
    )
    by_day = {day: dict(cells(market, "capacities", "period capacity_mw", date(2025, 3, day))) for day in range(28, 32)}
    assert [by_day[28].get(period) for period in range(1, 25)] == on_28_march
    assert sorted(by_day[29].values()) == [7] + [100] * 23
    assert (list(by_day[30].values()), by_day[31][1], by_day[31][2]) == ([100] * 23, 200 if settings else 100, 200)


@pytest.mark.parametrize("prices", [made.OLD_PRICES_CSV, made.NEW_PRICES_CSV])
def test_entsoe_price_csvs_across_both_changes(tmp_path, prices):
    market = scan(tmp_path, {"export.csv": prices} | IN_HUNGARY, IBERIA)
    columns = "period zone price"
    assert cells(market, "published_prices", columns, date(2025, 3, 30)) == [(2, "HU", 1), (3, "HU", 2)]
    assert cells(market, "published_prices", columns, date(2025, 10, 26)) == [(3, "HU", 3), (4, "HU", -4.5)]


def test_xml_entities_are_not_expanded(tmp_path):
    document = made.load_document("A16", {1: "&e;"}).replace(b"?>", b'?><!DOCTYPE d [<!ENTITY e "5">]>')
    assert "entities are not expanded" in scan(tmp_path, {"load.xml": document}).faults()[0].cause


def test_other_entsoe_documents_only_warn(tmp_path):
    market = scan(tmp_path, {"a.xml": made.document("A75"), "b.xml": made.load_document("A31", {1: 1})})
    assert (market.faults(), len(market.warnings)) == ((), 2)


NEWER_CSV = (
    made.LOAD_CSV.replace(" - BZN|HU", "")
    .replace('Time (CET/CEST)",', 'MTU (CET/CEST)","Area",')
    .replace(':00","', ':00","BZN|HU","')
)


@pytest.mark.parametrize("load", [made.LOAD_CSV, made.LOAD_CSV.replace('","', ";").replace('"', ""), NEWER_CSV])
def test_entsoe_load_csv_moves_to_the_markets_time_across_both_changes(tmp_path, load):
    market = scan(tmp_path, {"Total Load.csv": load} | IN_HUNGARY)
    columns = "period zone forecast_mw actual_mw"
    assert cells(market, "load", columns, date(2025, 3, 30)) == [(3, "HU", 10, 11), (4, "HU", 20, None)]
    assert cells(market, "load", columns, date(2025, 10, 26)) == [(4, "HU", 30, 31), (5, "HU", 40, 41)]
    assert cells(market, "load", columns, date(2025, 10, 27)) == [(1, "HU", 50, None)]


def test_every_eic_code_has_its_check_character():
    alphabet = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ-"
    total = {
        code: sum(alphabet.index(letter) * (16 - place) for place, letter in enumerate(code[:15])) for code in ZONES
    }
    assert [code for code in ZONES if code[15:] != alphabet[36 - (total[code] - 1) % 37]] == []
    assert len(set(ZONES.values())) == len(ZONES)
