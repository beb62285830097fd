"""A market that was made from another tool's model, and the folder that it is written to."""

import json
import textwrap
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from schemas.errors import SettingsError

DEFAULT_DAY = date(2025, 1, 1)  # for a model that names none
ZONE = "GRID"  # one bidding zone, so that redispatch ends at the nodal optimum
_LEAST_PRICE_LIMIT = 10_000


@dataclass(frozen=True)
class ImportedMarket:
    """Input tables by name, and in `not_carried` a sentence on each thing that the model had and the market lacks."""

    name: str
    tables: dict[str, pd.DataFrame]
    not_carried: list[str]
    period_minutes: int = 60
    timezone: str = "UTC"

    def write(self, folder: Path) -> None:
        """Write market.toml and input/."""
        require_unused(folder)
        (folder / "input").mkdir(parents=True, exist_ok=True)
        for name, table in self.tables.items():
            if len(table):
                kept = [column for column in table if column == "price" or table[column].notna().any()]
                # Standing rows go first: below a dated row, a blank day could be taken for a merged cell.
                rows = table.sort_values("day", key=pd.notna, kind="stable") if "day" in table else table
                rows[kept].to_csv(folder / "input" / f"{name}.csv", index=False, lineterminator="\n")
        (folder / "market.toml").write_text(self._settings(), encoding="utf-8")

    def _settings(self) -> str:
        units, orders = self.tables["units"], self.tables["orders"]
        prices = pd.concat([orders["price"], orders["price_end"], units.get("variable_cost", orders["price"])])
        limit = max(_LEAST_PRICE_LIMIT, 10 ** len(f"{prices.abs().max():.0f}"))
        comments = [
            line
            for sentence in self.not_carried
            for line in textwrap.wrap(_printable(sentence), 118, initial_indent="# - ", subsequent_indent="#   ")
        ]
        lines = [
            *(["# Not carried over from the model:", *comments, ""] if comments else []),
            f"name = {json.dumps(_printable(self.name), ensure_ascii=False)}",
            f"timezone = {json.dumps(self.timezone)}",
            'currency = "EUR"  # the model names none',
            f"period_minutes = {self.period_minutes}",
            "",
            "[dam]",
            *(['supply = "units"'] if "capacity_mw" in units and units["capacity_mw"].notna().any() else []),
            f"price_floor = {-limit}",
            f"price_cap = {limit}",
        ]
        return "\n".join(lines) + "\n"


def require_unused(folder: Path) -> None:
    """Refuse a folder that holds a market already."""
    if folder.exists() and not folder.is_dir():
        raise SettingsError(f"{folder} is a file. Name a new folder.")
    if (folder / "market.toml").exists() or any((folder / "input").glob("*")):
        raise SettingsError(f"{folder} already holds a market, which an import would mix with. Name a new folder.")


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
