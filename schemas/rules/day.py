"""The settings that shape a result, as they stand on one day."""

from pydantic import Field

from schemas.rules.balancing import BalancingRules
from schemas.rules.capacity_auction import CapacityAuctionRules
from schemas.rules.changes import Change
from schemas.rules.dam import DamRules
from schemas.rules.grid import GridRules
from schemas.rules.mandatory import MandatoryRules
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
    mandatory: MandatoryRules = Field(default_factory=lambda: MandatoryRules.checked({}))
    changes: tuple[Change, ...] = ()  # the view `lineage` finds them as the last key of the stored rules

    @property
    def changes_to_built_orders(self) -> tuple[Change, ...]:
        """The changes that reach orders built from plants. All others are done with once the input is loaded."""
        to_sells = (c for c in self.changes if c.table == "orders" and "sell" in c.where.get("side", ("sell",)))
        return tuple(to_sells) if self.dam.supply == "units" else ()
