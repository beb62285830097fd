"""Our own tables as text, saved in the ways that people save them."""

import codecs
import gzip

import pytest

from market_io.readers import decoding
from tests.input_files import cells, content, faults, places, scan, text, warned

CLEAN = text("""
    day,period,zone,side,price,volume_mw,unit
    2025-01-13,1,NA,sell,1250.5,5600,Бурштин
    2025-01-13,24,NA,buy,,1.125,007
    2025-02-01,2,NA,sell,-20.75,100,
""")
UKRAINIAN = text("""
    Заявки РДН;;

    Дата;Година;ЗОНА ;Тип;Ціна, грн/МВт.год;Обсяг, МВт;Unit;Примітка
    13.01.2025;01:00;NA;Продаж;1 250,50;5\u00a0600,00; Бурштин ;так
    ;;;;;;;
    13.01.2025;24:00;NA;купівля;;1,125;007;
    01.02.2025;02:00;NA;ПРОДАЖ;-20,75;100;;"а; б"
""")
HEADER = "day;period;zone;side;price;volume_mw"
FORMS = {
    "mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "cp1251": CLEAN.encode("cp1251"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "gzip by content": gzip.compress(CLEAN.encode()),
    "quoted": "\n".join('"' + line.replace(",", '", "') + '"' for line in CLEAN.splitlines()).encode(),
    "spare delimiter": CLEAN.replace("\n", ",\n").replace("unit,", "unit").encode(),
    "note in a column with no header": CLEAN.replace("\n", ",\n").replace("007,", "007,check").encode(),
    "short last row": CLEAN.replace("100,\n", "100\n").encode(),
    "separator line": b"sep=;\n" + CLEAN.replace(",", ";").encode(),
    "joined files": CLEAN.replace("2025-02", "\ufeff" + CLEAN.splitlines()[0] + "\n# February\n2025-02").encode(),
    "day first": CLEAN.replace("2025-01-13", "13/01/2025").replace("2025-02-01", "01/02/2025").encode(),
    "month first": CLEAN.replace("2025-01-13", "1/13/25").replace("2025-02-01", "2/1/25").encode(),
    "month names": CLEAN.replace("2025-01-13", "13 січня 2025 р.").replace("2025-02-01", '"Feb 1, 2025"').encode(),
    "day numbers": CLEAN.replace("2025-01-13", "45670").replace("2025-02-01", "20250201").encode(),
    "grouped": CLEAN.replace("1250.5,5600", '"1,250.5","5,600"').replace("-20.75", "−20.75").encode(),
    "ukrainian": UKRAINIAN.encode(),
    "ukrainian before tax": UKRAINIAN.replace("грн/МВт.год", "грн./МВт*год (без ПДВ)").encode(),
    "ukrainian cp1251": UKRAINIAN.encode("cp1251"),
    "ukrainian spans": UKRAINIAN.replace("01:00", "00:00 - 01:00").replace("24:00", "23:00–00:00").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_file(tmp_path, form):
    clean, saved = scan(tmp_path / "a", {"orders.csv": CLEAN}), scan(tmp_path / "b", {"orders.txt": FORMS[form]})
    assert content(saved, "orders") == content(clean, "orders")
    assert cells(saved, "orders", "zone price volume_mw unit") == [
        ("NA", 1250.5, 5600, "Бурштин"),
        ("NA", None, 1.125, "007"),
    ]


@pytest.mark.parametrize("block", [7, 64, 1 << 20])
def test_rows_are_those_that_an_editor_shows_wherever_blocks_end(tmp_path, monkeypatch, block):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", block)
    lines = [
        "Title",
        "",
        f'{HEADER};"long',
        'note"',
        "2025-01-13;1;A;buy;1;1;",
        "",
        '2025-01-13;2;A;buy;1;1;"two',
        "",
        'lines"',
    ]
    orders = "\r\n".join([*lines, "2025-01-13;3;Київ;buy;1,500;0,5;", "2025-01-13;4;A;buy;1;1;x", ""])
    market = scan(tmp_path, {"orders.csv": orders.encode("utf-16")})
    assert cells(market, "orders", "period source_row price") == [(1, 5, 1), (2, 7, 1), (3, 10, 1.5), (4, 11, 1)]


@pytest.mark.parametrize(
    ("row", "setting", "column", "expected"),
    [
        ("2025-01-13;1;A;buy;1,500;1", 'decimal = ","', "price", 1.5),
        ("2025-01-13;1;A;buy;1,500;1", 'decimal = "."', "price", 1500),
        ("2025-01-13;1;A;buy;1.500;1", 'decimal = ","', "price", 1500),
        ("01/02/2025;1;A;buy;1;1", 'date_order = "dmy"', "day", "2025-02-01"),
        ("01/02/2025;1;A;buy;1;1", 'date_order = "mdy"', "day", "2025-01-02"),
        ("2025-01-13;1;Я;buy;1;1", 'encoding = "cp1251"', "zone", "Я"),
        ("2025-01-13;1;A;Kauf;1;1", 'words = { kauf = "buy" }', "side", "buy"),
        ("2025-01-13;1;A;buy;n/a;1", 'blank_words = ["N/A"]', "price", None),
    ],
)
def test_what_is_ambiguous_is_refused_until_a_setting_settles_it(tmp_path, row, setting, column, expected):
    market = scan(tmp_path, {"orders.csv": f"{HEADER}\n{row}\n".encode("cp1251")})
    (fault,) = faults(market)
    assert (fault.row, f"input.{setting.split()[0]}" in fault.remedy) == (2, True)
    market = scan(tmp_path, settings=f"[input]\n{setting}")
    (day,) = market.days()
    assert (str(day) if column == "day" else cells(market, "orders", column, day)[0][0]) == expected


def test_the_decimal_setting_leaves_clean_files_alone_and_refuses_contrary_ones(tmp_path):
    market = scan(tmp_path, {"orders.csv": CLEAN}, '[input]\ndecimal = ","')
    assert cells(market, "orders", "volume_mw") == [(5600,), (1.125,)]
    assert places(scan(tmp_path, {"orders.csv": f"{HEADER}\n2025-01-13;1;A;buy;1,500;1,200.5"})) == [
        ("orders.csv", 2, "price")
    ]


@pytest.mark.parametrize(
    "cell", ["1 5", "1,50,0", "12.05.2025", "5%", "0x10", "nan", "-Infinity", "1e999", "--1", "-", "٣"]
)
def test_what_is_no_number_is_a_fault_and_never_a_price_taker(tmp_path, cell):
    assert places(scan(tmp_path, {"orders.csv": f"{HEADER}\n2025-01-13;1;A;buy;{cell};1"})) == [
        ("orders.csv", 2, "price")
    ]


def test_western_text_is_told_from_cyrillic(tmp_path):
    market = scan(tmp_path, {"orders.csv": f"{HEADER}\n2025-01-13;1;Göteborg-Süd;buy;1;1\n".encode("cp1252")})
    assert cells(market, "orders", "zone") == [("Göteborg-Süd",)]
    assert warned(market, "read as CP1252")


@pytest.mark.parametrize(
    ("ending", "words"),
    [
        ("2025-01-13,2,A,buy,10,5,100,\n", "8 cells, and the header 7"),
        ("2025-01-13,2,A,buy,10\n", "5 cells"),
        ("2025-01-13,2,A,buy,10,5", "cut off"),
        ("2025-01-1", "cut off"),
        ('2025-01-13,2,A,buy,10,5,"U\n', "never closes"),
        ('2025-01-13,2,A,buy,10,5,"U\n2025-01-13,3,A,buy,10,5,V"\n', "swallows"),
        ("\0\0\0\0", "not text"),
    ],
)
def test_rows_whose_cells_may_have_moved_or_gone_are_refused(tmp_path, ending, words):
    (fault,) = faults(scan(tmp_path, {"orders.csv": (CLEAN + ending).encode()}))
    assert (fault.row, words in fault.cause) == (5, True)


def test_a_unit_after_an_unquoted_comma_does_not_shift_a_column(tmp_path):
    load = "Дата,Година,Зона,Прогноз, МВт,Факт, МВт\n13.01.2025,1,NA,5,6"
    assert places(scan(tmp_path, {"orders.csv": CLEAN, "load.csv": load})) == [("load.csv", 2, None)]


def test_a_last_line_with_no_break_gets_a_warning(tmp_path):
    assert warned(scan(tmp_path, {"orders.csv": f"{HEADER}\n2025-01-13;1;A;buy;1;10".encode()}), "cut off")


def test_headers_are_mapped_and_faults_name_the_users_own(tmp_path):
    orders = "Tag;period;zone;side;Preis (EUR);volume_mw;price_ned;unit\n2025-01-13;1;A;buy;x;1;2;MW"
    fault = faults(scan(tmp_path, {"orders.csv": orders}))[0]
    assert (fault.row, fault.column, "[columns]" in fault.remedy) == (1, "price", True)
    market = scan(tmp_path, settings='[columns]\ntag = "day"\n"Preis (EUR)" = "price"\nunit = ""\nfoo = "prise"')
    assert places(market) == [("orders.csv", 2, "'Preis (EUR)' (price)")]
    assert any(warning.endswith("'price_ned' (did you mean price_end?)") for warning in market.warnings)
    assert any("'Preis (EUR)' is mapped to price, so it is read as UAH" in warning for warning in market.warnings)


def test_units_in_headers_are_converted(tmp_path):
    orders = "day;period;zone;side;Price [EUR/kWh];Обсяг, кВт·год\n2025-01-13;1;A;buy;0,07;250"
    market = scan(
        tmp_path, {"orders.csv": orders, "exchange_rates.csv": "currency,rate\nEUR,40"}, "period_minutes = 15"
    )
    assert cells(market, "orders", "price volume_mw currency") == [(70, 1, "EUR")]


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("day;period;zone;side;price;Обсяг, млн МВт", "no known unit"),
        ("day;Time (UTC+1);zone;side;price;volume_mw", "time zone"),
        ("day;period;zone;side;price;price;volume_mw", "two headers"),
        ("day;zone;side;price;volume_mw", "column period"),
        ("period;zone;side;price;volume_mw", "column day"),
        ("2025-01-13;1;A;buy;1;1", "no row is a header"),
    ],
)
def test_a_header_that_leaves_doubt_is_refused(tmp_path, header, words):
    row = {"day;zone": "2025-01-13;A;buy;1;1", "period;z": "1;A;buy;1;1"}.get(header[:8], "2025-01-13;1;A;buy;1;1")
    assert words in str(scan(tmp_path, {"orders.csv": f"{header}\n{row}"}).faults()[0])
