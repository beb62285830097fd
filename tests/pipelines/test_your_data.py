"""Each road of "Your own data" is followed from the page's own text, and prints what the page shows."""

import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from pipelines.cli.main import app
from tests.markets import publish

pytestmark = pytest.mark.slow

PAGE = (Path(__file__).parents[2] / "docs/your-data.md").read_text(encoding="utf-8")
ROADS = dict(re.findall(r"^## (.+?)\n(.*?)(?=^## |\Z)", PAGE, re.DOTALL | re.MULTILINE))
BLOCK = re.compile(r"(?:`(\S+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)
WALKS = [["From bids"], ["From plants", "With a grid"], ["From balancing offers and meter readings"]]


def rynok(command):
    return CliRunner().invoke(app, shlex.split(command)[1:])


def run(command):
    """Give what a command prints. The days are run without Dagster, which has tests of its own."""
    _, verb, folder, *_ = shlex.split(command)
    if verb == "run":
        publish(Path(folder), said=(warnings := []))
        assert [warning for warning in warnings if "There are no orders" not in warning] == []
        return ""
    result = rynok(command)
    assert result.exit_code == 0, result.stderr
    return result.stdout if verb == "sql" else ""


def follow(road):
    """Write the road's files and run its commands. Give what they print, and the blocks of text that it shows."""
    folder, printed, shown = None, "", []
    for name, language, text in BLOCK.findall(ROADS[road]):
        if language == "sh":
            folder = Path(shlex.split(text)[2])
            printed += "".join(map(run, text.splitlines()))
        elif language == "text":
            shown.append(text)
        else:
            (folder / (name or "market.toml")).write_text(text, encoding="utf-8")
    return printed, shown


def test_every_road_is_walked():
    assert [road for walk in WALKS for road in walk] == list(ROADS)


@pytest.mark.parametrize("walk", WALKS, ids=lambda walk: walk[-1])
def test_a_road_leads_to_the_result_shown(tmp_path, monkeypatch, walk):
    monkeypatch.chdir(tmp_path)
    for road in walk:
        printed, shown = follow(road)
        assert printed == shown[0]
    if walk == ["From bids"]:
        orders = tmp_path / "my-market/input/orders.csv"
        orders.write_text(orders.read_text(encoding="utf-8").replace("sell,2500", "sel,2500"), encoding="utf-8")
        assert shown[1] in rynok("rynok validate my-market").stderr
