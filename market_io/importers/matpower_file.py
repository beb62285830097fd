"""The matrices of a MATPOWER case, from its .m or .mat file. The file is read, and never run."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from schemas.errors import Fault, InputError

_SET_POINTS = ("pf", "pt", "qf", "qt", "vf", "vt")
# The leading columns of each matrix, by MATPOWER's own names, and how many of them a case must have.
_COLUMNS = {
    "bus": (["bus", "type", "pd", "qd", "gs"], 5),
    "gen": (["bus", "pg", "qg", "qmax", "qmin", "vg", "mbase", "status", "pmax", "pmin"], 10),
    "branch": (
        ["fbus", "tbus", "r", "x", "b", "rate_a", "rate_b", "rate_c", "ratio", "shift", "status", "angmin", "angmax"],
        11,
    ),
    "gencost": (["model", "startup", "shutdown", "n"], 5),
    "dcline": (
        ["fbus", "tbus", "status", *_SET_POINTS, "pmin", "pmax", "qminf", "qmaxf", "qmint", "qmaxt", "loss0", "loss1"],
        11,
    ),
}
_AS_MAT = "Load the case in MATLAB or Octave, save it with savecase, and import that file."


def read_case(path: Path) -> tuple[float, dict[str, pd.DataFrame], list[str]]:
    """Give the base in MVA, the matrices that matter, and the names of the case's other fields.

    A matrix's index is its rows' lines in the file. Columns beyond the named ones keep their numbers.
    """
    if not path.is_file():
        raise InputError([Fault("there is no such file", "Name a MATPOWER case: a .m or .mat file.", str(path))])
    base_mva, matrices, others = _read_mat(path) if path.suffix.lower() == ".mat" else _read_text(path)
    for name in ("bus", "gen", "branch"):
        if not len(matrices.get(name, ())):
            raise InputError([Fault(f"there is no matrix mpc.{name}", "Name a MATPOWER case of version 2.", str(path))])
    named = {}
    for name, (columns, least) in _COLUMNS.items():
        matrix = matrices.get(name, pd.DataFrame(dtype=float))
        short = matrix.index[matrix.reindex(columns=range(least)).isna().any(axis=1)]
        cause = f"a row of mpc.{name} needs {least} numbers"
        refuse(path, short, cause, "Complete it.")
        matrix = matrix.reindex(columns=range(max(len(columns), matrix.shape[1])), fill_value=0.0)
        named[name] = matrix.rename(columns=dict(enumerate(columns)))
    return base_mva, named, others


def refuse(path: Path, rows: pd.Index, cause: str, remedy: str) -> None:
    """Raise an `InputError` for these rows of a matrix, if there are any."""
    if len(rows):
        raise InputError([Fault(cause, remedy, str(path), int(row)) for row in rows])


def _read_text(path: Path) -> tuple[float, dict[str, pd.DataFrame], list[str]]:
    text = path.read_text(encoding="utf-8-sig", errors="replace")
    text = re.sub(r"(?ms)^\s*?%\{\s*?$.*?^\s*?%\}", lambda block: "\n" * block[0].count("\n"), text)
    text = re.sub(r"[%#].*", "", text)
    if code := re.search(rf"\w\.({'|'.join(_COLUMNS)})\s*(\(.*\)\s*=(?!=)|=\s*[^\s\[=])", text):
        row = text.count("\n", 0, code.start()) + 1
        raise InputError([Fault(f"code changes mpc.{code[1]} here, and Rynok runs no code", _AS_MAT, str(path), row)])
    matrices = {
        found[1]: _parse_matrix(path, found[2], text.count("\n", 0, found.start(2)) + 1)
        for found in re.finditer(rf"\w\.({'|'.join(_COLUMNS)})\s*=\s*\[([^\]]*)\]", text)
    }
    base = re.search(r"\w\.baseMVA\s*=\s*(\d+\.?\d*(?:[eE][-+]?\d+)?)", text)
    return float(base[1]) if base else 100.0, matrices, re.findall(r"(?m)^\s*\w+\.(\w+)[\w.]*\s*=", text)


def _parse_matrix(path: Path, body: str, first_line: int) -> pd.DataFrame:
    rows, lines, carried = [], [], ""
    for number, line in enumerate(body.split("\n"), first_line):
        line, goes_on, _ = (carried + line).partition("...")
        carried = line + " " if goes_on else ""
        for words in () if goes_on else (part.replace(",", " ").split() for part in line.split(";")):
            try:
                rows += [[float(word) for word in words]] if words else []
            except ValueError:
                raise InputError([Fault("this row has more than plain numbers", _AS_MAT, str(path), number)]) from None
            lines += [number] if words else []
    width = max(map(len, rows), default=0)
    return pd.DataFrame([row + [np.nan] * (width - len(row)) for row in rows], lines, dtype=float)


def _read_mat(path: Path) -> tuple[float, dict[str, pd.DataFrame], list[str]]:
    from scipy.io import loadmat
    from scipy.io.matlab import MatReadError

    try:
        saved = loadmat(path, simplify_cells=True)
    except (MatReadError, NotImplementedError, OSError, ValueError, TypeError, IndexError) as error:
        raise InputError([Fault(f"it cannot be read ({error})", "Save it with -v7, or as .m.", str(path))]) from None
    case = next((value for value in saved.values() if isinstance(value, dict) and "bus" in value), saved)
    arrays = {name: np.atleast_2d(case[name]) for name in _COLUMNS if np.size(case.get(name, ()))}
    matrices = {name: pd.DataFrame(rows, range(1, len(rows) + 1), dtype=float) for name, rows in arrays.items()}
    return float(case.get("baseMVA", 100.0)), matrices, [name for name in case if not name.startswith("__")]
