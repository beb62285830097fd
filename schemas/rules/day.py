"""The settings that shape a result, as they stand on one day."""

from pydantic import Field

from schemas.rules.balancing import BalancingRules
from schemas.rules.capacity_auction import CapacityAuctionRules
from schemas.rules.dam import DamRules
from schemas.rules.grid import GridRules
from schemas.rules.section import Section


class DayRules(Section):
    """Everything in the settings that one day of one scenario depends on."""

    timezone: str
    currency: str
    period_minutes: int
    period_count: int
    capacity_auction: CapacityAuctionRules
    dam: DamRules
    balancing: BalancingRules
    grid: GridRules = Field(default_factory=lambda: GridRules.checked({}))
