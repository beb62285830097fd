"""What the source imports is declared, and what is declared is pinned."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

from tests.processes import ROOT
from tests.test_wheel import SOURCES

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def names(requirements):
    return {re.match(r"[\w.-]+", line)[0].lower().replace("_", "-") for line in requirements if line[0] != "#"}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.split(".")[0]


def test_every_dependency_is_pinned_but_not_rynok_itself():
    pinned = names((ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines())
    for requirements in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()):
        assert names(requirements) - pinned == set()
    assert "rynok" not in pinned  # pip would refuse to install any other version


def test_every_library_that_the_source_imports_is_declared():
    extras = PROJECT["optional-dependencies"]
    declared = names([*PROJECT["dependencies"], *extras["cluster"], *extras["pypsa"]])
    declared |= {"dagster-shared", "pydantic-core"}  # parts of two others, which pin them exactly
    modules = {name for package in SOURCES for path in (ROOT / package).rglob("*.py") for name in imported_by(path)}
    libraries, known = modules - {*SOURCES, *sys.stdlib_module_names}, packages_distributions()
    assert {library for library in libraries if not names(known[library]) & declared} == set()
