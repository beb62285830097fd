"""Final schedules, money and summaries."""

from schemas.table import MONEY, PRICE, SIDES, Table, column, period_column


class FinalSchedule(Table, name="final_schedule", key=("period", "zone", "unit", "side")):
    """What each unit finally produces (`sell`) or takes (`buy`)."""

    period: int = period_column()
    zone: str = column("The zone.")
    unit: str = column("The unit.")
    side: str = column("`buy` or `sell`.", isin=SIDES)
    position_mw: float = column("Sold or bought by bilateral contract.", "MW", ge=0)
    dam_mw: float = column("Accepted in the DAM, less what an outage bought back.", "MW")
    bm_d1_mw: float = column("Change in BM(D-1).", "MW")
    bm_d_mw: float = column("Change in BM(D).", "MW")
    final_mw: float = column("Their sum; negative only if a submitted down offer exceeds the rest.", "MW")


class Settlement(Table, name="settlement", key=("zone", "unit")):
    """Each unit's money for the day."""

    zone: str = column("The zone.")
    unit: str = column("The unit.")
    participant: str = column("Its owner.", blank=True)
    dam_receipt: float = column("Received in the DAM; negative for a buyer.", MONEY)
    up_payment: float = column("Received for loading, in both balancing stages.", MONEY)
    compensation: float = column("Received for unloading.", MONEY)
    refund: float = column("Paid back for volume that went down.", MONEY)
    net: float = column("Receipt, payment and compensation, less the refund.", MONEY)


class DailySummary(Table, name="daily_summary", key=()):
    """The day in one row."""

    welfare: float = column("Welfare of the DAM, in which an outage's buy-back has no value.", MONEY)
    gap: float = column("(Proven upper bound - welfare) / |welfare|.", blank=True, ge=0)
    buyer_surplus: float = column("Value of accepted buys less their cost at coupled prices.", MONEY)
    seller_surplus: float = column("Accepted sells at coupled prices less their cost, fixed costs included.", MONEY)
    congestion_rent: float = column("Rent on all borders and other network limits.", MONEY)
    export_value: float = column("Fixed exports at coupled prices. Welfare is the surpluses and rent less this.", MONEY)
    traded_mwh: float = column("Energy bought in the DAM.", "MWh", ge=0)
    mean_price: float = column("Price weighted by energy bought; blank if none was.", PRICE, blank=True)
    constraint_cost: float = column("Cost of BM(D-1), gross of refunds.", MONEY)
    imbalance_cost: float = column("Cost of BM(D), gross of refunds.", MONEY)
    net_constraint_cost: float = column("Cost of BM(D-1) less refunds.", MONEY)
    net_imbalance_cost: float = column("Cost of BM(D) less refunds.", MONEY)
    consumed_mwh: float = column("Actual load, else what was bought.", "MWh")
    tariff_per_mwh: float = column("Both gross costs per unit of energy consumed.", PRICE, blank=True)
    imbalance_receipts: float = column("What parties paid for their imbalances, net.", MONEY)


class ZoneSummary(Table, name="zone_summary", key=("regulation_zone",)):
    """The day's costs and tariff in each regulation zone, since each operator has its own."""

    regulation_zone: str = column("The regulation zone.")
    constraint_cost: float = column("Cost of BM(D-1), gross of refunds.", MONEY)
    imbalance_cost: float = column("Cost of BM(D), gross of refunds.", MONEY)
    net_constraint_cost: float = column("Cost of BM(D-1) less refunds.", MONEY)
    net_imbalance_cost: float = column("Cost of BM(D) less refunds.", MONEY)
    consumed_mwh: float = column("Actual load, else what was bought.", "MWh")
    tariff_per_mwh: float = column("Both gross costs per unit of energy consumed.", PRICE, blank=True)
    imbalance_receipts: float = column("What parties paid for their imbalances, net.", MONEY)


class PartySettlement(Table, name="party_settlement", key=("period", "zone", "party")):
    """The imbalance bill of each balancing group, and of each party that is in none."""

    period: int = period_column()
    zone: str = column("The zone.")
    party: str = column("The party, or the balancing group.")
    imbalance_mw: float = column("Metered less contracted and instructed volume: positive when long.", "MW")
    price: float = column("`price_long` or `price_short`; blank with no imbalance.", PRICE, blank=True)
    payment: float = column("Positive if it receives; blank if the period has no price.", MONEY, blank=True)
