"""Totals are left out and named; rows that only look like them are kept."""

import pytest

from market_io.readers import decoding
from tests.input_files import DAY, cells, faults, scan, warned
from tests.saved_tables import csv, xlsx

HEADER = ["№", "day", "period", "zone", "side", "unit", "price", "volume_mw"]
KEYS = [DAY, 1, "A", "sell"]
SELLS = [[1, *KEYS, "Coal", 1000, 300.5], [2, *KEYS, "Gas", 3000, 100]]
BUY = [3, DAY, 1, "A", "buy", "Town", 5000, 350]


def volumes(market):
    return sorted(volume for (volume,) in cells(market, "orders", "volume_mw"))


@pytest.mark.parametrize(
    "total",
    [
        [None, *KEYS, "Разом", None, 400.5],
        [None, *KEYS, "ВСЬОГО по зоні:", None, 999],
        [9, *KEYS, "Total", 1499.38, 400.5],
        [9, *KEYS, "Total thermal", None, "400,5"],
        [9, *KEYS, "A Підсумок", 2000, 400.5],
        ["Усього", *KEYS, None, None, 400.5],
        [None, *KEYS, None, None, 400.5],
        [None, *KEYS, None, 1499, 400.5],
        [None, DAY, None, None, None, None, None, 400.5],
        [None, "Subtotal", None, None, None, None, None, 400.5],
        [None, DAY, "Середнє", "A", "sell", None, 2000, 200.25],
        [None, DAY, 1, "A", "Разом продаж", None, None, 400.5],
        [None, *KEYS, None, "Σ", 400.5],
    ],
    ids=lambda row: " ".join(map(str, row)),
)
def test_a_subtotal_is_no_seller(tmp_path, total):
    rows = [HEADER, *SELLS, total, BUY, [None, *[None] * 6, 750.5]]
    for name, saved in {"orders.csv": csv(rows), "orders.xlsx": xlsx({"a": rows})}.items():
        market = scan(tmp_path / name, {name: saved})
        assert volumes(market) == [100, 300.5, 350]
        assert warned(market, "left out as totals: row 4")


@pytest.mark.parametrize(
    "row",
    [
        [9, *KEYS, "Total", 2500, 50],
        [9, *KEYS, "Total", 2500, 5000],
        [9, *KEYS, "Total Energies", 2500, 400.5],
        [9, *KEYS, "ТОВ Разом", None, 50],
        [9, *KEYS, "Total Energies", None, 50],
        [9, *KEYS, "Сумська ТЕЦ", None, 400.5],
        [9, *KEYS, None, 2500, 400.5],
        [9, *KEYS, None, None, 400.4],
        [9, DAY, 1, "A", "buy", None, None, 400.5],
        [9, DAY, 1, "A", "buy", "Total demand", None, 400.5],
        [9, DAY, 1, "A", "buy", "Total", None, 400.5],
    ],
    ids=lambda row: " ".join(map(str, row)),
)
def test_an_order_that_only_resembles_a_total_is_kept(tmp_path, row):
    assert volumes(scan(tmp_path, {"orders.csv": csv([HEADER, *SELLS, row])})) == sorted([100, 300.5, row[-1]])


def test_a_sum_that_lacks_nothing_but_its_price_is_kept_and_named(tmp_path):
    rows = [[*row[1:5], *row[6:]] for row in (HEADER, *SELLS, [0, *KEYS, None, None, 400.5])]
    market = scan(tmp_path, {"orders.csv": csv(rows)})
    assert (len(volumes(market)), warned(market, "may be a total: row 4")) == (3, True)


def test_the_word_may_stand_in_a_column_that_is_not_read(tmp_path):
    rows = [[*row[1:5], *row[6:], row[5]] for row in (HEADER, *SELLS, [0, *KEYS, "Разом", None, 400.5])]
    assert volumes(scan(tmp_path, {"orders.csv": csv(rows).replace(b"unit", b"who")})) == [100, 300.5]


def test_a_setting_keeps_totals(tmp_path):
    files = {"orders.csv": csv([HEADER, *SELLS, [None, *KEYS, "Разом", None, 400.5]])}
    assert volumes(scan(tmp_path, files, '[input]\ntotals = "keep"')) == [100, 300.5, 400.5]


@pytest.mark.parametrize("block", [60, 1 << 20])
def test_subtotals_are_found_wherever_blocks_end_and_of_one_row_too(tmp_path, monkeypatch, block):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", block)
    later = [[4, DAY, 2, "A", "sell", "Coal", 1000, 7], [None, DAY, 2, "A", "sell", None, None, 7]]
    rows = [HEADER, *SELLS, [None, *KEYS, None, None, 400.5], *later]
    assert volumes(scan(tmp_path, {"orders.csv": csv(rows)})) == [7, 100, 300.5]


def test_a_total_may_stand_above_its_parts_under_keys_that_are_written_once(tmp_path):
    rows = [HEADER[1:], [*KEYS, "Разом", None, 400.5], *([None] * 4 + row[5:] for row in SELLS), BUY[1:]]
    assert volumes(scan(tmp_path, {"orders.csv": csv(rows)})) == [100, 300.5, 350]


def test_totals_of_other_tables(tmp_path):
    files = {
        "orders.csv": csv([HEADER, *SELLS, [3, DAY, 1, "B", "buy", None, 1, 1]]),
        "load.csv": "day,hour,zone,actual\n2025-01-13,1,A,5\n2025-01-13,2,A,6\n2025-01-13,1,Total,5\nSource: the TSO",
        "reserves.csv": "unit,reserve\nCoal,5\nGas,6\nTotal,11",
        "exchanges.csv": "zone,counterparty,export\nA,PL,5\nA,RO,6\nA,,11",
        "capacities.csv": "period,from,to,ntc\n1,A,B,50\n2,A,B,50\n,A,B,100",
    }
    market = scan(tmp_path, files)
    assert cells(market, "load", "zone actual_mw") == [("A", 5), ("A", 6)]
    assert {*cells(market, "reserves", "reserve_mw"), *cells(market, "exchanges", "export_mw")} == {(5,), (6,)}
    assert cells(market, "capacities", "capacity_mw")[:3] == [(50,), (50,), (100,)]
    assert warned(market, "holding no data: row 5 ('Source: the TSO')")


def test_a_row_that_lacks_its_keys_and_is_no_sum_is_a_fault(tmp_path):
    market = scan(tmp_path, {"orders.csv": csv([HEADER, *SELLS, [None, DAY, 1, None, "sell", None, None, 400]])})
    assert [(fault.row, fault.column) for fault in faults(market)] == [(4, "zone")]


PLANTS = '[dam]\nsupply = "units"'
SELLS_HEADER, SELL = "day,period,zone,side,unit,price,volume_mw", "2025-01-13,1,A,sell"


def sells(*rows, more=""):
    return {"orders.csv": "\n".join([SELLS_HEADER + more, *(f"{SELL},{row}" for row in rows)])}


@pytest.mark.parametrize("word", ["Summe", "Razem", "Összesen", "All units", "Total thermal"])
@pytest.mark.parametrize("place", [0, 2])
def test_a_total_in_other_words_above_or_below_its_parts(tmp_path, word, place):
    rows = ["C,10,100", "G,30,50"]
    rows.insert(place, f"{word},,150")
    assert volumes(scan(tmp_path, sells(*rows))) == [50, 100]


@pytest.mark.parametrize("row", ["Total thermal,30,150", "TOTAL SELL,,151", ",30,150", "Average,20,75"])
def test_what_is_kept_though_much_like_a_total_is_named(tmp_path, row):
    market = scan(tmp_path, sells("C,10,100", "G,30,50", row))
    assert (len(volumes(market)), warned(market, "may be a total: row 4")) == (3, True)


@pytest.mark.parametrize(
    ("more", "rows"),
    [
        (",block_id", ["C,10,100,b1", "G,20,100,b2", "H,30,200,"]),
        (",block_id", [",10,100,b1", ",20,100,b2", ",30,200,"]),
        (",note", [",,100,x", ",,100,y", ",,200,"]),
        (",Примітка", ["C,10,100,", "G,20,70,разом з C", "H,30,200,всього два блоки"]),
        ("", ["C,10,100", "G,20,100", ",15,200", "H,5,7", ",6,8", "J,5,7", ",6,9"]),
    ],
)
def test_a_sum_by_chance_or_a_word_in_a_comment_is_no_total(tmp_path, more, rows):
    market = scan(tmp_path, sells(*rows, more=more))
    assert (len(volumes(market)), warned(market, "total")) == (len(rows), False)


def test_a_plant_as_large_as_the_two_above_it_is_kept_unless_it_lacks_their_number(tmp_path):
    rows = "№,unit,capacity_mw,fuel,variable_cost\n1,C1,200,coal,2\n2,C2,200,coal,2\n{},H,400,,2"
    for number, count in (("3", 3), ("", 2)):
        market = scan(tmp_path / str(count), sells("X,1,1") | {"units.csv": rows.format(number)}, PLANTS)
        assert len(cells(market, "units", "unit")) == count
