"""The settings under `[mandatory]`."""

from typing import Annotated

from pydantic import Field

from schemas.rules.section import Section


class MandatoryRules(Section):
    """The search for the units that meet `min_units`."""

    work_limit: Annotated[int, Field(strict=True)] = Field(
        5000, ge=1, description="Nodes that the search may solve for one period of groups that share units."
    )
