"""The examples and figures in the pages on input are true."""

import re
from pathlib import Path
from types import ModuleType

from market_io.readers import registry
from schemas.reading_settings import InputSettings
from tests.input_files import cells, scan

REFERENCE = (Path(__file__).parents[3] / "docs" / "input-files.md").read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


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
