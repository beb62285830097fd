"""Every parser meets damaged and cut-off files with a right result or a clear error, never with a traceback."""

import gzip
import io
import os
import random
import zipfile
from datetime import date, time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.errors import InputError
from schemas.inputs import INPUT_TABLES
from tests import exchange_files as made
from tests.input_files import DAY, ORDERS, cells, scan, text
from tests.saved_tables import parquet, xls, xlsx

pytestmark = pytest.mark.slow

TRIALS = int(os.environ.get("RYNOK_DAMAGE_TRIALS", "12"))
DAYS = (DAY, date(2025, 10, 26))
SHEET = {"a": [["day", "period", "zone", "side", "price", "volume_mw"], [DAY, time(1), "HU", "buy", 1.5, 2]]}
MESSY = "Звіт\nДата;Година;Зона;Тип;Ціна, грн;Обсяг\n13.01.2025;01:00;ОЕС;продаж;1 200,5;7\n"
MESSY += "26.10.2025;24:00;ОЕС;купівля;3;1,500\n"
TIMED = "timestamp,zone,actual_mw\n" + "".join(
    f"2025-10-26 0{hour}:{minute}0,HU,1{hour}\n" for hour in "2334" for minute in "03"
)
CAB = made.cab((1, "COAL", "V", 900, 1), (2, "TOWN", "C", 0, 2))
DET = made.det((1, 1, 0, 1, 0, 30, 100, 70, 0), (2, 1, 1, 1, 1, 20, 15, 0, 0.5), (2, 2, 1, 1, 1, 20, 15, 0, 0.5))


def _zipped(name, data):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return saved.getvalue()


FILES = {
    "orders.csv": text(ORDERS).encode(),
    "orders.txt": MESSY.encode("cp1251"),
    "orders.tsv": MESSY.replace(";", "\t").encode("utf-16"),
    "load.csv": TIMED.encode(),
    "capacities.csv": b"day,period,from_zone,to_zone,capacity_mw,valid_to\n,,A,B,15,2026-01-01\n"
    b"13/01/2025,00:00 - 01:00,A,B,25,\n",
    "orders.csv.gz": gzip.compress(text(ORDERS).encode(), mtime=0),
    "orders.zip": _zipped("orders.csv", text(ORDERS)),
    "orders.xlsx": xlsx(SHEET),
    "orders.xls": xls(SHEET),
    "orders.parquet": parquet(day=[DAY], period=[1], zone=["A"], side=["buy"], price=[1.5], volume_mw=[2]),
    "CAB_20250113.2": CAB,
    "DET_20250113.2": DET,
    "curva_pbc_20250113.1": made.curva("1;13/01/2025;MI;;C;1.000,5;10,25;O;", "2;13/01/2025;PT;U;V;15,0;12,00;O;"),
    "capacidad_inter_pbc_20250113.1": made.capacidad(
        "1;13/01/2025;2;-30,5;0;0;39,5;0;0;", "1;13/01/2025;3;-9;-8,5;0;9;0;0;"
    ),
    "marginalpdbc_20250113.1": made.marginal(DAY, [(10.25, 11.25)] * 3),
    "spot_bid_curves_20250113.csv": made.JEPX_CURVES.encode("cp932"),
    "spot_summary_2025.csv": made.JEPX_SUMMARY.encode(),
    "load.xml": made.load_document("A16", {1: 15, 2: 25, 3: 35, 4: 45, 5: 55}, "PT15M"),
    "Total Load.csv": made.LOAD_CSV.encode(),
    "GUI_ENERGY_PRICES.csv": made.NEW_PRICES_CSV.encode(),
    "PrecioMD_OMIE_20250113.txt": made.precio("EUR/MWh", range(1, 25)),
    "load_HU.csv": "Звіт за 13.01.2025\nПоказник;1;2;3;Разом\nФакт;1,5;2;3;6,5\n".encode(),
    "orders_web.xls": b"<table><tr><td>day<td>hour<td colspan=2>buy<tr><td><td><td>price<td>MW"
    b"<tr><td>2025-01-13<td>1<td>10<td>25</table>",
}
CHECKSUMMED = ("orders.csv.gz", "orders.zip", "orders.xlsx")
COMPANIONS = {"CAB": {"DET_20250113.1": DET}, "DET": {"CAB_20250113.1": CAB}}
BORDER = {"capacity_bids.csv": "day,period,from_zone,to_zone,price,volume_mw\n2025-01-01,1,HU,RO,1,1"}


def outcome(folder, name, data):
    """Give the rows that a file reads as and its warnings, or None if it is refused."""
    files = {name: data} | COMPANIONS.get(name[:3], BORDER if "load" in name.lower() else {})
    market = scan(
        folder,
        files,
        made.JAPAN if name.startswith("spot") else made.IBERIA if not name.startswith(("load.csv", "orders")) else "",
    )
    found, rows, warnings = list(market.faults()), set(), set(market.warnings)
    for day in {*DAYS, *market.days()}:
        try:
            inputs = market.load(day)
        except InputError as error:
            found += error.faults
            continue
        warnings |= set(inputs.warnings)
        for table in (table for table, frame in inputs.tables.items() if len(frame)):
            frame = inputs.tables[table][INPUT_TABLES[table].column_names]
            rows |= {(day, table, *map(str, row)) for row in frame.itertuples(index=False)}
    assert all(fault.file.startswith("input/") and fault.cause and fault.remedy for fault in found)
    return None if found else (rows, warnings)


@pytest.mark.parametrize("name", FILES)
def test_a_cut_off_file_gives_no_wrong_row_in_silence(tmp_path, name):
    data = FILES[name]
    rows, warnings = outcome(tmp_path, name, data)
    assert rows
    for size in random.Random(name).sample(range(len(data)), min(TRIALS, len(data))):
        if cut := outcome(tmp_path, name, data[:size]):
            between_rows = name == "capacities.csv" and data[:size].endswith(b"\n")  # a standing row then wins
            assert cut[0] <= rows or cut[1] - warnings or between_rows, size
            assert cut[0] == rows or not name.endswith((*CHECKSUMMED, ".xls", ".parquet")) or cut[1] - warnings, size


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_is_read_or_refused(tmp_path, name):
    rows, warnings = outcome(tmp_path, name, FILES[name])
    chance = random.Random(name)
    for _ in range(TRIALS):
        data = bytearray(FILES[name])
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(data))
            noise = chance.choice([chance.randbytes(1), bytes([chance.choice(b'0123456789,;:."- \n')]), b"99999", b""])
            data[at : at + chance.choice([0, 1, 1, 1, 9])] = noise
        if (damaged := outcome(tmp_path, name, bytes(data))) and name in CHECKSUMMED:
            assert damaged[0] == rows or damaged[1] - warnings


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(
    thousandths=st.lists(st.integers(-(10**10), 10**10), min_size=1, max_size=4),
    marks=st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " "), (",", "\u00a0")]),
    trimmed=st.booleans(),
)
def test_a_number_in_any_style_is_read_right_or_called_ambiguous(tmp_path_factory, thousandths, marks, trimmed):
    spelled = [f"{number / 1000:,.3f}" for number in thousandths]
    spelled = [cell.rstrip("0").rstrip(".") if trimmed else cell for cell in spelled]
    rows = [
        f"{DAY};{at};A;buy;{cell.translate(str.maketrans(dict(zip('.,', marks, strict=True))))};1"
        for at, cell in enumerate(spelled, 1)
    ]
    market = scan(
        tmp_path_factory.mktemp("numbers"), {"orders.csv": "\n".join(["day;period;zone;side;price;volume_mw", *rows])}
    )
    try:
        found = cells(market, "orders", "price")
    except InputError as error:
        found = {"ambiguous" in fault.cause for fault in error.faults}
    assert found in ([(number / 1000,) for number in thousandths], {True})
