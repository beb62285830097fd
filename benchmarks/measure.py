"""Timing functions side by side, and whole processes with their memory."""

import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile

import psutil


@dataclass(frozen=True)
class Row:
    """One line of the results."""

    work: str
    ours: str
    beside: str
    figure: str
    target: str
    met: bool | None

    def __str__(self) -> str:
        verdict = {True: "met", False: "**missed**", None: ""}[self.met]
        return f"| {self.work} | {self.ours} | {self.beside} | {self.figure} | {self.target} | {verdict} |"


def seconds(value: float) -> str:
    """Write a time to about three digits."""
    return f"{value * 1000:.3g} ms" if value < 0.9995 else f"{value:.3g} s"


def faster(work: str, ours: float, peer: str, theirs: float, target: float | None = None) -> Row:
    """Make the row of a speed-up."""
    met = None if target is None else theirs / ours >= target
    return Row(
        work,
        seconds(ours),
        f"{peer}, {seconds(theirs)}",
        f"{theirs / ours:.1f}×",
        f"≥ {target}×" if target else "",
        met,
    )


@contextmanager
def silenced() -> Iterator[None]:
    """Keep a solver's banner out of the table, though it writes to standard output from C."""
    kept = os.dup(1)
    with TemporaryFile() as sink:
        os.dup2(sink.fileno(), 1)
        try:
            yield
        finally:
            os.dup2(kept, 1)
            os.close(kept)


def require_equal(ours: float, theirs: float) -> None:
    """Stop unless two figures of welfare agree."""
    if not math.isclose(ours, theirs, rel_tol=1e-6):
        raise SystemExit(f"Welfare differs: ours is {ours:,.2f}, and the peer's {theirs:,.2f}.")


def race(ours: Callable[[], float], theirs: Callable[[], float], rounds: int) -> tuple[float, float]:
    """Run two clearings in turn, check their welfare, and give the best time of each."""
    best = [math.inf, math.inf]
    for _ in range(rounds):
        welfare = []
        for place, clear in enumerate((ours, theirs)):
            start = time.perf_counter()
            welfare.append(clear())
            best[place] = min(best[place], time.perf_counter() - start)
        require_equal(*welfare)
    return best[0], best[1]


@dataclass(frozen=True)
class Run:
    """A finished command."""

    seconds: float
    peak_gib: float  # of the process and its workers together
    log: str


def run_rynok(*arguments: str | Path) -> Run:
    """Time a command as a whole process."""
    command = [sys.executable, "-c", "from pipelines.cli.main import main; main()", *map(str, arguments)]
    with TemporaryFile("w+") as log:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=log)
        while True:
            with suppress(psutil.TimeoutExpired):
                code = process.wait(0.25)
                break
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, sum(own.memory_info().rss for own in (process, *process.children(recursive=True))))
        elapsed = time.perf_counter() - start
        log.seek(0)
        if code:
            raise SystemExit(f"rynok {arguments[0]} failed:\n{log.read()}")
        return Run(elapsed, peak / 2**30, log.read())
