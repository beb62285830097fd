"""The worked cases, through the whole pipeline.

A case is one text file, or a folder if it holds a workbook. Each `expected/VIEW.csv` lists rows that the view must
have, and each line of `expected/says.txt` is a pattern that the run's messages must match.
"""

import csv
import io
import re
from pathlib import PurePath

import pytest

from market_io.store import read_store
from market_io.store.views import VIEWS
from schemas.errors import RynokError
from tests.markets import CASES, publish, unpack_case, write_market

pytestmark = pytest.mark.slow

IDENTIFYING = {"scenario", "day", "zone", "unit", "side", "reason"}
# These views may hold no rows but those listed, which are summed over any key that the case leaves out.
EXHAUSTIVE = {"mandatory_units", "bm_d1_activations", "bm_d_activations"}


def comparable(cell):
    if cell is None:
        return "NULL"
    try:
        return float(str(cell))
    except ValueError:
        return str(cell).lower() if isinstance(cell, bool) else str(cell)


def assert_view(store, view, text):
    expected = [{"scenario": "base", **row} for row in csv.DictReader(io.StringIO(text))]
    keys = [name for name in expected[0] if name in IDENTIFYING or name in VIEWS[view].key]
    values = [name for name in expected[0] if name not in keys]
    columns = [f'"{name}"' for name in keys] + [f'{"sum" if view in EXHAUSTIVE else ""}("{name}")' for name in values]
    found = {}
    for row in store.execute(
        f"SELECT {', '.join(columns)} FROM {view}{' GROUP BY ALL' * (view in EXHAUSTIVE)}"
    ).fetchall():
        cells = [comparable(cell) for cell in row]
        found.setdefault(tuple(cells[: len(keys)]), []).append(dict(zip(values, cells[len(keys) :], strict=True)))
    for row in expected:
        key = tuple(comparable(row[name]) for name in keys)
        wanted = {name: comparable(row[name]) for name in values if row[name]}
        actual = [{name: one[name] for name in wanted} for one in found.pop(key, [])]
        assert actual == [pytest.approx(wanted, abs=0.002)], (view, key)
    if view in EXHAUSTIVE:
        assert not [key for key in found if key[0] in {row["scenario"] for row in expected}], view


def run_case(folder):
    """Give whether all went well, and all that the run said."""
    said = []
    try:
        summary = publish(folder, check=False, said=said)
    except RynokError as error:
        return False, str(error)
    return summary.ok, " ".join([*said, *summary.faults, *summary.failures.values()])


@pytest.mark.parametrize("name", sorted(case.stem for case in CASES.iterdir()))
def test_worked_case(name, tmp_path):
    files = unpack_case(name)
    expected = {PurePath(path).stem: text for path, text in files.items() if path.startswith("expected/")}
    assert expected
    patterns = expected.pop("says", "").splitlines()
    went_well, said = run_case(write_market(tmp_path, files))
    assert went_well or not expected, said
    assert [pattern for pattern in patterns if not re.search(pattern, " ".join(said.split()), re.I)] == [], said
    if expected:
        with read_store(tmp_path) as store:
            for view, text in expected.items():
                assert_view(store, view, text)
