"""How the hot loops are compiled: by Numba on first use, cached on disk, and free of the interpreter's lock."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import numba

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Without its runtime, Numba counts no references when arrays are passed around: the kernel is faster for it.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def compiled(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile a function of arrays and numbers. It cannot make an array, so its caller passes all that it fills.

    Numba renews a cache only when the function's own file changes, so a compiled function calls only its neighbours.
    """
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no writable folder for the cache
        dispatcher = numba.njit(**_OPTIONS)(function)
    return cast(Callable[Arguments, Result], dispatcher)
