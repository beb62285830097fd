"""Errors that a user can mend. The command line shows their message and no traceback."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

MOST_FAULTS_SHOWN = 20
_LONGEST_QUOTE = 60


class RynokError(Exception):
    """Something that the user can mend; the message says how."""


class SettingsError(RynokError, ValueError):
    """Wrong settings or usage."""


class MarketError(RynokError, ValueError):
    """A day that cannot be cleared as given, such as an exchange that no order can cover."""


class StoreError(RynokError):
    """The store is locked, damaged, full or of a newer format."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input. `row` is the line or sheet row that an editor shows."""

    cause: str
    remedy: str = ""
    file: str | None = None
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        place = [self.file, None if self.row is None else f"row {self.row}", self.column and f"column {self.column}"]
        where = ", ".join(part for part in place if part)
        return f"{where + ': ' if where else ''}{self.cause}. {self.remedy}".strip()


class InputError(RynokError, ValueError):
    """Bad input. `total` counts all faults, of which `faults` may hold only the first."""

    def __init__(self, faults: Iterable[Fault], total: int | None = None) -> None:
        self.faults = tuple(faults)
        self.total = max(total or 0, len(self.faults))
        super().__init__(self.faults, self.total)

    def __str__(self) -> str:
        lines = [str(fault) for fault in self.faults[:MOST_FAULTS_SHOWN]]
        if self.total > len(lines):
            lines.append(f"... and {self.total - len(lines):,} more")
        return "\n".join(lines)


def spell(value: object) -> str:
    """Show a cell in a message: short, and with nothing that a terminal would act on."""
    text = "(blank)" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)
    text = text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}..."
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def suggest(name: str, known: Sequence[str], otherwise: str) -> str:
    """Offer the nearest known name, whatever its letter case."""
    folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name.casefold(), folded, n=1, cutoff=0.5)
    return f"Did you mean '{folded[nearest[0]]}'? {otherwise}" if nearest else otherwise
