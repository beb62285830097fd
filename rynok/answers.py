"""Answers that are more than one table. Each prints well in a terminal, and shows well in a notebook."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import pandas as pd

from market_io.analysis.compare import Comparison
from market_io.analysis.digest import lead_sentence, main_changes
from market_io.analysis.explain import Section
from market_io.analysis.pairing import GROUPINGS
from market_io.analysis.sweep import SweepComparison
from schemas.errors import SettingsError
from schemas.rules.section import describe_unknown


@dataclass(frozen=True, repr=False)
class Explanation:
    """Why a number is what it is: sections, each with a `title` and its `paragraphs`."""

    sections: list[Section]

    def __repr__(self) -> str:
        return "\n\n".join("\n  - ".join([section.title, *section.paragraphs]) for section in self.sections)

    def _repr_html_(self) -> str:
        return "".join(
            f"<h4>{escape(section.title)}</h4><ul>{_tagged('li', section.paragraphs)}</ul>" for section in self.sections
        )


@dataclass(frozen=True, repr=False)
class Changes:
    """What a scenario, or each member of a sweep, changes against another scenario."""

    comparison: Comparison | SweepComparison
    remarks: Sequence[str] = ()  # shown under the table, before the warnings

    @property
    def sentence(self) -> str:
        """The answer in a sentence or two."""
        return lead_sentence(self.comparison)

    @property
    def main(self) -> pd.DataFrame:
        """The few changes that matter; for a sweep, a row for each value."""
        return main_changes(self.comparison)

    @property
    def units(self) -> pd.DataFrame:
        """The units that gain and lose most."""
        return self.comparison.units

    @property
    def lines(self) -> pd.DataFrame:
        """With a grid, its lines and sections by the cost of the redispatch that they cause."""
        if isinstance(self.comparison, SweepComparison):
            raise SettingsError(
                f"Lines are compared for two scenarios. Name a member of the sweep {self.comparison.b}."
            )
        return self.comparison.lines

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader must know before trusting the figures."""
        return self.comparison.notes

    def by(self, grouping: str = "total") -> pd.DataFrame:
        """Give every measure by `total`, `hour`, `day`, `month` or `year`."""
        if grouping not in GROUPINGS:
            raise SettingsError(describe_unknown(grouping, list(GROUPINGS), "grouping"))
        return self.comparison.by(grouping)

    def __repr__(self) -> str:
        table = self.main.to_string(index=False, float_format=_rounded, na_rep="")
        return "\n".join([self.sentence, "", table, *self._closing_lines()])

    def _repr_html_(self) -> str:
        table = self.main.to_html(index=False, float_format=_rounded, na_rep="")
        return _tagged("p", [self.sentence]) + table + _tagged("p", self._closing_lines())

    def _closing_lines(self) -> list[str]:
        return [*self.remarks, *(f"Warning: {note}" for note in self.notes)]


def _tagged(tag: str, texts: list[str]) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)


def _rounded(value: float) -> str:
    return f"{value:z,.2f}"
