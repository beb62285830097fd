"""What commands print: tables on standard output, and everything else on standard error."""

from __future__ import annotations

import csv
import re
import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.progress import Progress

PROSE_WIDTH = 32
WIDEST_TEXT = 110
QUIET_SECONDS = 10  # between lines of progress, where there is no bar

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_FORMATTED = re.compile(r"[-+]?\d[\d,]*(\.\d+)?%?")
_bars: list[Progress] = []


def on_terminal() -> bool:
    """Say whether a person, rather than a program, reads standard output."""
    return sys.stdout.isatty()


def print_table(
    columns: Sequence[str], rows: Iterable[Sequence[Any]], *, title: str | None = None, decimals: int | None = 2
) -> None:
    """Print a table: ruled and rounded on a terminal, else as CSV in full precision and with no title."""
    if not on_terminal():
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows([str(cell).lower() if isinstance(cell, bool) else cell for cell in row] for row in rows)
        return
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    rows = list(rows)
    cells = [[_cell(cell, decimals) for cell in row] for row in rows]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    least_width = 0
    for place, name in enumerate(map(_printable, columns)):
        width = max(
            (len(line) for text in (name, *(row[place] for row in cells)) for line in text.splitlines()), default=0
        )
        justify: Any = "right" if any(_is_number(row[place]) for row in rows) else "left"
        longest_word = max((len(word) for row in cells for word in row[place].split()), default=0)
        narrowest = min(width, max(PROSE_WIDTH, longest_word))
        table.add_column(Text(name), justify=justify, no_wrap=width <= narrowest, min_width=narrowest, overflow="fold")
        least_width += narrowest + 2
    for row in cells:
        table.add_row(*map(Text, row))
    # Only prose is wrapped: a table that is too wide overflows rather than break a number, a day or a name.
    console = Console(width=max(Console().width, least_width - 2))
    if title:
        console.print(Text(_printable(title), style="bold"))
    console.print(table)
    console.print()


def say(message: str) -> None:
    """Print a command's answer in sentences."""
    print(_printable(message))


def note(message: str) -> None:
    """Tell the user how the work is going."""
    _tell("", "", message)


def warn(message: str) -> None:
    """Point at something that may be wrong, but stops nothing."""
    _tell("Warning: ", "yellow", message)


def error(message: str) -> None:
    """Say what failed."""
    _tell("Error: ", "bold red", message)


def day_label(day: date, scenario: str) -> str:
    """Name a day, and its scenario unless that is `base`."""
    return str(day) if scenario == "base" else f"{day} ({scenario})"


def wrapped(text: str, margin: int = 0, hanging: str = "") -> list[str]:
    """Break prose into lines that fit the terminal beside a margin, never inside a word or a file's name."""
    if not on_terminal():
        return [text]
    width = min(shutil.get_terminal_size().columns, WIDEST_TEXT) - margin
    return textwrap.wrap(
        text, max(width, 20), subsequent_indent=hanging, break_long_words=False, break_on_hyphens=False
    )


def indented(text: str) -> str:
    """Set lines off under a heading."""
    return "\n".join(f"  {line}" for line in text.splitlines())


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """Give a function of (done, total) that shows a bar on a terminal, from its first call until all is done.

    A log gets a line now and then instead.
    """
    if not sys.stderr.isatty():
        yield _progress_lines(label)
        return
    from rich import progress as parts
    from rich.console import Console

    # Dagster swaps sys.stderr during a run, so the bar holds on to the terminal itself.
    bar = parts.Progress(
        parts.TextColumn("{task.description}", markup=False),
        parts.BarColumn(),
        parts.MofNCompleteColumn(),
        parts.TimeRemainingColumn(),
        console=Console(file=sys.stderr),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    task = bar.add_task(label)

    def show(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        if done >= total > 0:
            hide()
        elif bar not in _bars:
            _bars.append(bar)
            bar.start()

    def hide() -> None:
        if bar in _bars:
            _bars.remove(bar)
            bar.stop()

    try:
        yield show
    finally:
        hide()


def _progress_lines(label: str) -> Callable[[int, int], None]:
    spoke_at = time.monotonic()

    def show(done: int, total: int) -> None:
        nonlocal spoke_at
        if time.monotonic() - spoke_at > QUIET_SECONDS:
            note(f"{label}: {done:,} of {total:,}.")
            spoke_at = time.monotonic()

    return show


def _tell(label: str, style: str, message: str) -> None:
    message = _printable(message)
    if not _bars and not sys.stderr.isatty():
        print(label + message, file=sys.stderr, flush=True)
        return
    from rich.console import Console
    from rich.text import Text

    console = _bars[-1].console if _bars else Console(stderr=True)
    console.print(Text.assemble((label, style), message), soft_wrap=True)


def _is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(_FORMATTED.fullmatch(cell))
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool)


def _cell(cell: Any, decimals: int | None) -> str:
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, float):
        return f"{cell:z.12g}" if decimals is None else f"{cell:z,.{decimals}f}"
    return _printable(str(cell))


def _printable(text: str) -> str:
    # Names come from users' files, and a terminal would obey the control characters in them.
    return _CONTROL.sub("\ufffd", text)
