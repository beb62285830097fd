"""How the hot loops are compiled: by Numba on first use, cached on disk, and free of the interpreter's lock."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def compiled(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile a function of arrays and numbers.

    Numba renews a cache only when the function's own file changes, so a compiled function calls only its neighbours.
    """
    options = {"nogil": True, "error_model": "numpy"}
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no writable folder for the cache
        dispatcher = numba.njit(**options)(function)
    return cast(Callable[Arguments, Result], dispatcher)
