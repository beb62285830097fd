"""The manual's recipes for a table, a stage and a column, followed on a copy of the code, with an older store."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.markets import publish, write_market
from tests.processes import ROOT
from tests.test_wheel import SOURCES

pytestmark = pytest.mark.slow

TRIAL = """
import sys
from pathlib import Path
from tests.markets import publish, query, rynok

folder = Path(sys.argv[1])
assert "stale" in rynok("status", folder).stdout
assert rynok("verify", folder).stdout.count(",same,") == 3
assert rynok("export", folder, folder.parent / "out").exit_code == 0
assert set(publish(folder).computed) == {"emissions"}
print(query(folder, "SELECT unit, co2_t FROM emissions WHERE day = '2025-01-13'"))
print(query(folder, "SELECT DISTINCT unit, colour FROM input_units ORDER BY ALL"))
"""


def test_the_recipes_work_on_a_store_that_predates_them(week, tmp_path):
    files = {
        "emission_factors": "unit,co2_t_per_mwh\nua,0.5\n",
        "units": "unit,participant,colour\nua,Alpha,red\nub,Beta,\n",
    }
    publish(write_market(week, {f"input/{table}.csv": text for table, text in files.items()}))
    code = tmp_path / "code"
    for package in (*SOURCES, "tests"):
        shutil.copytree(ROOT / package, code / package)
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    recipes = dict(re.findall(r"```python\n# (\S+\.py)\n(.*?)```", page, flags=re.DOTALL))
    assert len(recipes) == 3
    write_market(code, recipes)
    units = code / "schemas/inputs/units.py"
    model, declared = units.read_text(encoding="utf-8"), "    technology: str = column("
    units.write_text(
        model.replace(declared, f'    colour: str = column("Its colour.", optional=True)\n{declared}'), "utf-8"
    )
    environment = os.environ | {"PYTHONPATH": str(code)}
    said = subprocess.check_output([sys.executable, "-c", TRIAL, week], cwd=code, env=environment, text=True)
    assert said.splitlines() == ["[('ua', 150.0)]", "[('ua', 'red'), ('ub', None)]"]
