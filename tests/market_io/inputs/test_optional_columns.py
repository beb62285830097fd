"""Every table reads the same whether its optional columns are absent or blank."""

import pytest

from schemas.inputs import INPUT_TABLES
from tests.input_files import DAY, content, scan

ORDERS = "day,period,zone,side,price,volume_mw,unit,block_id\n2025-01-13,1,A,sell,1,5,U,K\n2025-01-13,1,B,buy,9,5,,"
WORDS = {"zone": "A", "from_zone": "A", "to_zone": "B", "side": "sell", "unit": "U", "block_id": "K", "group": "G"}
WORDS |= {"day": str(DAY), "currency": "EUR"}
# Other tables need companions or settings, and have tests of their own.
MODULES = ("bids", "borders", "capacity_auction", "outturn", "prices", "units")
TABLES = [name for name, spec in INPUT_TABLES.items() if spec.model.__module__.rpartition(".")[2] in MODULES]


@pytest.mark.parametrize("name", TABLES)
def test_absent_and_blank_columns_are_alike(tmp_path, name):
    spec = INPUT_TABLES[name]
    needed = ["day"] * spec.has_day + [one.name for one in spec.columns if not one.optional]
    needed += spec.needs_one_of[-1:]
    found = []
    for blank in ([], [one.name for one in spec.columns if one.name not in needed]):
        row = [WORDS.get(column, "1") for column in needed] + [""] * len(blank)
        files = {"orders.csv": ORDERS, "groups.csv": "group,unit\nG,U"}
        files[f"{name}{'' if name == 'groups' else '_own'}.csv"] = f"{','.join(needed + blank)}\n{','.join(row)}"
        found.append(content(scan(tmp_path / f"market{len(found)}", files), name)[DAY])
    assert found[0] == found[1]
    assert found[0].count("\n") > 1
