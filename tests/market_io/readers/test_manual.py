"""The examples and figures in the pages on input are true."""

import re
from pathlib import Path
from types import ModuleType

from market_core import clear_day_ahead
from market_io.readers import registry
from market_io.templates import write_templates
from schemas.reading_settings import InputSettings
from tests.input_files import DAY, cells, faults, scan

DOCS = Path(__file__).parents[3] / "docs"
FIRST_STEPS, REFERENCE = ((DOCS / name).read_text(encoding="utf-8") for name in ("your-data.md", "input-files.md"))


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


def test_the_first_market_gives_the_prices_and_the_fault_that_are_shown(tmp_path):
    write_templates(tmp_path)
    files = dict(re.findall(r"`input/(\S+)`:\n\n```csv\n(.*?)```", FIRST_STEPS, re.DOTALL))
    day = scan(tmp_path, files, blocks(FIRST_STEPS, "toml")[0]).load(DAY)
    prices = clear_day_ahead(day.tables["orders"], day.tables["capacities"]).prices.sort_values("zone")
    shown_prices, shown_fault = blocks(FIRST_STEPS, "text")
    assert prices[["zone", "price"]].to_csv(index=False, lineterminator="\n") == shown_prices
    assert (day.tables["load"]["actual_mw"].tolist(), day.warnings) == ([370.5], ())
    misspelt = scan(tmp_path, {"orders.csv": files["orders.csv"].replace("sell,2500", "sel,2500")})
    assert f"{faults(misspelt)[0]}\n" == shown_fault


def test_the_settings_and_limits_are_as_shown(tmp_path):
    settings = scan(tmp_path, settings="\n".join(blocks(REFERENCE, "toml"))).settings.input
    assert settings.for_file("input/load_may.csv").timezone == "UTC"
    shown = {name: int(value.replace(",", "")) for name, value in re.findall(r"`(max_\w+)` \| ([\d,]+)", REFERENCE)}
    assert shown == {name: field.default for name, field in InputSettings.model_fields.items() if "max_" in name}


def test_the_example_reader_works(tmp_path, monkeypatch):
    reader = ModuleType("example")
    exec(blocks(REFERENCE, "python")[0], vars(reader))
    monkeypatch.setattr(registry, "READERS", (*registry.READERS, reader))
    market = scan(tmp_path, {"dam_20250113.txt": "1;2500.5"})
    assert cells(market, "published_prices", "period zone price source_row") == [(1, "IPS", 2500.5, 1)]
