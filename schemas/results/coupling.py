"""The day-ahead results of flow-based regions and of limits on net positions. On most days they have no rows."""

from schemas.table import MONEY, PRICE, Table, column, period_column


class DamRegions(Table, name="dam_regions", key=("period", "region")):
    """Each flow-based region."""

    period: int = period_column()
    region: str = column("The region.")
    price: float = column(
        "Regional price: that of a zone whose PTDFs are all 0. Blank if the period has no element.", PRICE, blank=True
    )
    domain_share: float = column("Share of the flow-based domain in use; long-term rights have the rest.", ge=0, le=1)


class DamElements(Table, name="dam_elements", key=("period", "element")):
    """The loading of each element of a flow-based domain."""

    period: int = period_column()
    element: str = column("The element.")
    region: str = column("Its region.")
    flow_mw: float = column("Sum of PTDF x flow-based export; exchanges on long-term rights are no part of it.", "MW")
    ram_mw: float = column("Remaining available margin.", "MW")
    limit_mw: float = column("That margin times the region's `domain_share`.", "MW")
    shadow_price: float = column("Welfare that one more MW of `limit_mw` would add; 0 unless it is full.", PRICE, ge=0)
    congestion_rent: float = column("Flow times the shadow price.", MONEY)


class DamRights(Table, name="dam_rights", key=("period", "from_zone", "to_zone")):
    """Exchanges on long-term rights."""

    period: int = period_column()
    from_zone: str = column("Exporting zone.")
    to_zone: str = column("Importing zone.")
    region: str = column("Their region.")
    flow_mw: float = column("The exchange; 0 where the flow-based domain serves as well.", "MW", ge=0)
    capacity_mw: float = column("Long-term capacity.", "MW", ge=0)
    limit_mw: float = column("That capacity times 1 less the region's `domain_share`.", "MW", ge=0)
    shadow_price: float = column("Welfare that one more MW of `limit_mw` would add; 0 unless it is full.", PRICE, ge=0)
    congestion_rent: float = column("The exchange times the difference of coupled prices.", MONEY)


class DamNetPositions(Table, name="dam_net_positions", key=("period", "zone")):
    """Each zone that is in a flow-based region, or has a limit on its net position."""

    period: int = period_column()
    zone: str = column("The zone.")
    region: str = column("Its flow-based region, if it has one.", blank=True)
    flow_based_mw: float = column("Its flow-based export, which loads the elements.", "MW")
    rights_mw: float = column("Its net export on long-term rights.", "MW")
    region_export_mw: float = column("Both together: its export over the meshed grid, beside its borders.", "MW")
    max_export_mw: float = column("Limit on sold less bought.", "MW", blank=True)
    max_import_mw: float = column("Limit on bought less sold.", "MW", blank=True)
    shadow_price: float = column("Of the limit that binds: positive on exports, negative on imports.", PRICE)
    network_price: float = column("The network's price for the zone: `price_unclipped` plus the shadow price.", PRICE)
    congestion_rent: float = column(
        "Flow-based export times (network price - coupled price). On its borders and rights, their rent has this part.",
        MONEY,
    )
