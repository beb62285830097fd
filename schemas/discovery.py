"""Finding what the modules of a folder declare, so that an addition needs no list."""

from functools import cache
from hashlib import sha256
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from types import ModuleType
from typing import Any


def modules_of(package: str, but: tuple[str, ...] = ()) -> list[ModuleType]:
    """Import the modules that stand directly in a package, in alphabetical order, less those that start with `_`."""
    found = iter_modules(import_module(package).__path__)
    return [
        import_module(f"{package}.{name}")
        for _, name, is_folder in found
        if not (is_folder or name.startswith("_") or name in but)
    ]


def declared_in(package: str, name: str, but: tuple[str, ...] = ()) -> list[Any]:
    """Give the value of a constant, from each module of a package that has it."""
    return [vars(module)[name] for module in modules_of(package, but) if name in vars(module)]


@cache
def schemas_digest() -> str:
    """Hash the source of all table models and settings. Importing the models would cost a second."""
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
