"""The settings under `[grid]`."""

from typing import Literal

from pydantic import Field

from schemas.rules.section import Section


class GridRules(Section):
    """Security of the grid. It matters only where both `nodes` and `lines` exist."""

    contingencies: Literal["listed", "all"] = Field(
        "listed", description="Study the trips of the lines marked `contingency`, or of every line."
    )
