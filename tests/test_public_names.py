"""A released name is a promise: scripts depend on it. Names may be added, but none removed or renamed."""

import inspect
from importlib import import_module

import pytest

from tests.fixtures.make import NAMES_FILE, public_names

# The imports that a released manual teaches, each with the arguments that it had, in their order.
TAUGHT = {
    "market_io.store.read_store": "folder",
    "market_io.analysis.compare.compare_scenarios": "connection a b first last units",
    "market_report.write_report": "folder first last scenario compare detail out progress",
    "market_io.readers.lines.WHOLE": "",
    "market_io.readers.lines.Lines": "text numbers",
    "market_io.readers.lines.place_periods": "source rows minutes timezone",
    "market_io.readers.lines.read_number": "rows column cells pattern",
}


def test_every_released_name_is_still_there():
    now = public_names()
    lost = []
    for line in NAMES_FILE.read_text(encoding="utf-8").splitlines():
        name, _, members = line.partition(":")
        lost += [f"{name} {member}" for member in members.split() if member not in now[name]] if name in now else [name]
    assert lost == []


@pytest.mark.parametrize(("path", "arguments"), TAUGHT.items())
def test_an_import_that_the_manual_taught_still_works(path, arguments):
    module, _, name = path.rpartition(".")
    thing = getattr(import_module(module), name)
    released = arguments.split()
    assert (list(inspect.signature(thing).parameters) if callable(thing) else [])[: len(released)] == released
