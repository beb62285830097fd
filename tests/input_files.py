"""Small market folders for the tests of input, and what they read as."""

import inspect
from datetime import date

import pytest

from market_io.inputs import scan_inputs
from schemas.errors import InputError
from schemas.settings import load_settings

DAY, NEXT_DAY = date(2025, 1, 13), date(2025, 1, 14)
ORDERS = """
    day,period,order_id,zone,side,price,volume_mw,unit
    2025-01-13,1,s1,A,sell,10,100,Coal
    2025-01-13,1,b1,B,buy,50,40,
    2025-01-14,1,s1,A,sell,11,100,Coal
    2025-01-14,1,b1,B,buy,51,40,
"""


def text(block):
    return inspect.cleandoc(block) + "\n"


def write(folder, files, settings=None):
    """Write files into a market. Names are under input/, unless they start with scenarios/."""
    (folder / "input").mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        path = folder / (name if name.startswith("scenarios/") else f"input/{name}")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else text(content).encode())
    if settings is not None:
        (folder / "market.toml").write_text(settings, encoding="utf-8")


def scan(folder, files=None, settings=None):
    write(folder, files or {}, settings)
    return scan_inputs(folder, load_settings(folder))


def cells(market, table, columns, day=DAY, scenario="base"):
    """Give some columns of a day's table as tuples, with None for a blank."""
    frame = market.load(day, scenario).tables[table][columns.split()].astype(object)
    return list(frame.where(frame.notna(), None).itertuples(index=False, name=None))


def content(market, table, days=None):
    """Give a table's rows on all days, without where they came from."""
    frames = {day: market.load(day).tables[table] for day in days or market.days()}
    return {day: frame.drop(columns=["source_file", "source_row"]).to_csv(index=False) for day, frame in frames.items()}


def faults(market, day=DAY, scenario="base"):
    with pytest.raises(InputError) as caught:
        market.load(day, scenario)
    return caught.value.faults


def places(market, day=DAY, scenario="base"):
    return [(fault.file.removeprefix("input/"), fault.row, fault.column) for fault in faults(market, day, scenario)]


def warned(market, words, day=DAY):
    return any(words in warning for warning in (*market.warnings, *market.load(day).warnings))
