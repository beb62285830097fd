"""The tables that the stages produce. Each is a DataFrame in the library and a view in the store."""

from typing import Any

from schemas.table import MONEY, PRICE, SIDES, Table, column, describe


def _period() -> Any:
    return column("Period of the local day, from 1.", ge=1)


class CapacityAwards(Table, name="capacity_awards", key=("period", "bid_id")):
    """What each capacity bid won and pays."""

    period: int = _period()
    bid_id: str = column("The bid.")
    from_zone: str = column("Exporting zone.")
    to_zone: str = column("Importing zone.")
    participant: str = column("The bidder.", blank=True)
    price: float = column("The bid's own price.", PRICE)
    volume_mw: float = column("Volume asked for.", "MW", ge=0)
    awarded_mw: float = column("Volume won.", "MW", ge=0)
    payment: float = column("Paid for the awarded volume.", MONEY)


class CapacityPrices(Table, name="capacity_prices", key=("period", "from_zone", "to_zone")):
    """The result of the capacity auction in each direction of a border."""

    period: int = _period()
    from_zone: str = column("Exporting zone.")
    to_zone: str = column("Importing zone.")
    requested_mw: float = column("Volume bid at or above the reserve price.", "MW", ge=0)
    netted_mw: float = column("Awarded volume that the opposite direction cancels.", "MW", ge=0)
    awarded_mw: float = column("Volume won.", "MW", ge=0)
    capacity_mw: float = column("Capacity after contracts.", "MW")
    price: float = column("Price of capacity; blank where nothing was accepted.", PRICE, blank=True)


class ZonalCurves(Table, name="zonal_curves", key=("period", "zone", "price")):
    """Each zone's hourly supply and demand, at every price where either breaks."""

    period: int = _period()
    zone: str = column("The zone.")
    price: float = column("A break price.", PRICE)
    supply_mw: float = column("Sell volume priced at or below.", "MW", ge=0)
    demand_mw: float = column("Buy volume priced at or above.", "MW", ge=0)
    net_export_mw: float = column("Supply less demand.", "MW")


class DamPrices(Table, name="dam_prices", key=("period", "zone")):
    """Day-ahead prices and volumes of each zone."""

    period: int = _period()
    zone: str = column("The zone.")
    price: float = column("The price that orders pay and receive, as `dam.pricing` chooses.", PRICE)
    price_coupled: float = column("The valid price that `dam.indeterminacy` chooses.", PRICE)
    price_low: float = column("Least valid price.", PRICE)
    price_high: float = column("Greatest valid price.", PRICE)
    price_decentralised: float = column("Dearest accepted sell in the zone or upstream of it.", PRICE)
    price_single: float = column("Least price of one auction of all accepted volume, with no network.", PRICE)
    price_isolated: float = column("Price of the zone alone; blank if it cannot clear alone.", PRICE, blank=True)
    price_area: str = column("First zone, alphabetically, of those joined to this one by borders that are not full.")
    price_setter: str = column(
        "What set the coupled price: `order:ID`, `block:ID` (a multi-period order), `zone:NAME` (another zone, "
        "whose own row says more), `gap`, `ramp`, `limit:floor` or `limit:cap`."
    )
    sold_mw: float = column("Accepted sell volume.", "MW", ge=0)
    bought_mw: float = column("Accepted buy volume.", "MW", ge=0)
    net_position_mw: float = column("Sold less bought.", "MW")
    unserved_mw: float = column("Price-taking demand left over.", "MW", ge=0)
    export_mw: float = column("Fixed export to the world outside.", "MW")
    price_floor: float = column("The period's lower price limit.", PRICE)
    price_cap: float = column("The period's upper price limit.", PRICE)
    price_unclipped: float = column("The coupled price before clipping; it differs only under ramps.", PRICE)
    priced_alone: bool = column("True where the pairwise method left no valid prices, so each zone has its own.")
    bidding_zone: str = column("The zone's group in `dam.merge_zones`, else the zone.")


class DamFlows(Table, name="dam_flows", key=("period", "from_zone", "to_zone")):
    """Day-ahead flows, in both directions of every border."""

    period: int = _period()
    from_zone: str = column("Exporting zone.")
    to_zone: str = column("Importing zone.")
    flow_mw: float = column("Flow in this direction.", "MW", ge=0)
    capacity_mw: float = column("What contracts left for the DAM; if negative, a forced flow the other way.", "MW")
    congestion_rent: float = column("Flow times the difference of coupled prices.", MONEY)
    ramp_mw: float = column("Limit on the rise of the net flow into this period.", "MW", blank=True)
    ramp_price: float = column("Value of easing that limit; positive only where it binds.", PRICE, ge=0)
    ignored: bool = column("True inside a merged bidding zone, where the DAM may exceed the capacity.")


class DamOrders(Table, name="dam_orders", key=("period", "order_id")):
    """Every order as the auction saw it, rejected and withdrawn ones too."""

    period: int = column("Period of the local day; for a flexible order, where it runs.", ge=1)
    order_id: str = column("The order.")
    zone: str = column("Its zone.")
    unit: str = column("Its unit; with none given, its `order_id`.")
    side: str = column("`buy` or `sell`.", isin=SIDES)
    price: float = column("Price of its first megawatt after conversion, markup and limits.", PRICE)
    price_end: float = column("Price of its last megawatt; blank for a step.", PRICE, blank=True)
    volume_mw: float = column("Volume on offer, after limits and reserves.", "MW", ge=0)
    accepted_mw: float = column("Volume accepted, from the first megawatt on.", "MW", ge=0)
    payment: float = column("Money paid or received; positive at a positive price.", MONEY)
    price_taker: bool = column("True if it named no price; `price` is then the limit.")
    flat_mw: float = column("Leading volume of a linear order that a limit holds at `price`.", "MW", ge=0)
    withheld_mw: float = column("Volume withheld as reserve, beyond `volume_mw`.", "MW", ge=0)
    withheld_price_end: float = column("For a linear order, the price of its last withheld MW.", PRICE, blank=True)
    min_volume_mw: float = column("Least volume of this row while its complex order runs.", "MW", ge=0)
    block_id: str = column("Its multi-period order; blank for an hourly order.", blank=True)


class DamBlocks(Table, name="dam_blocks", key=("block_id",)):
    """The fate of every multi-period order."""

    block_id: str = column("The multi-period order.")
    zone: str = column("Its zone.")
    side: str = column("`buy` or `sell`.", isin=SIDES)
    kind: str = column("`block`, `flexible` or `complex`.", isin=("block", "flexible", "complex"))
    ratio: float = column("Share accepted; 1 for a complex order that runs.", ge=0, le=1)
    status: str = column(
        "`accepted`, `rejected` or `paradoxically_rejected`.", isin=("accepted", "rejected", "paradoxically_rejected")
    )
    surplus: float = column("Gain at coupled prices less fixed cost; if rejected, the gain it would have had.", MONEY)
    shift_periods: int = column("How far a flexible order moved from the periods that it named.")
    min_ratio: float = column("Least ratio at which it may be accepted.", ge=0, le=1)
    fixed_cost: float = column("Cost that a complex order incurs by running.", MONEY)
    parent_id: str = column("The order whose ratio bounds this one's.", blank=True)
    exclusive_group: str = column("The group whose ratios sum to at most 1.", blank=True)


class DamSummary(Table, name="dam_summary", key=()):
    """One row on the day's auction as a whole."""

    welfare: float = column("Value of accepted buys less cost of accepted sells and fixed costs.", MONEY)
    gap: float = column("(Proven upper bound - welfare) / |welfare|; blank if welfare is 0 below it.", blank=True, ge=0)
    solver: str = column("What cleared the day: `splitting`, `programme` or `pairwise`.")
    period_minutes: int = column("Length of a period.", "minutes", gt=0)


class MandatoryUnits(Table, name="mandatory_units", key=("period", "order_id", "reason")):
    """Sell volume that operational security needs."""

    period: int = _period()
    order_id: str = column("The order, or `position:...` for a bilateral position.")
    reason: str = column("`must_run`, or the name of the group that needs it.")
    zone: str = column("Its zone.")
    unit: str = column("Its unit.")
    volume_mw: float = column("Mandatory volume.", "MW", ge=0)
    accepted_in_dam_mw: float = column("The part that the DAM or a position already runs.", "MW", ge=0)


class _Activations(Table, key=("period", "order_id", "direction")):
    period: int = _period()
    order_id: str = column("The order, or `position:...` for a bilateral position.")
    direction: str = column("`up` or `down`.", isin=("up", "down"))
    zone: str = column("Its zone.")
    regulation_zone: str = column("The regulation zone of that zone.")
    unit: str = column("Its unit.")
    side: str = column("`sell`, or `buy` for a controllable load.", isin=SIDES)
    volume_mw: float = column("Volume moved.", "MW", ge=0)
    price: float = column("The order's own price; for a linear order, its mean over the volume moved.", PRICE)
    payment: float = column("Paid for loading, or the compensation for unloading.", MONEY)
    refund: float = column("What the party pays back for volume that went down.", MONEY)
    reason: str = column("`mandatory`, `displaced` or `network` in BM(D-1); `imbalance` in BM(D).")


class ConstraintActivations(_Activations, name="bm_d1_activations"):
    """Each order's net change in BM(D-1)."""


class ImbalanceActivations(_Activations, name="bm_d_activations"):
    """Each order's change in BM(D)."""


class _BalancingResults(Table, key=("period", "regulation_zone")):
    period: int = _period()
    regulation_zone: str = column("The regulation zone.")
    up_mw: float = column("Volume loaded.", "MW", ge=0)
    down_mw: float = column("Volume unloaded.", "MW", ge=0)
    unresolved_mw: float = column("What offers could not cover: positive when short, negative in surplus.", "MW")
    up_cost: float = column("Payments for loading.", MONEY)
    compensation: float = column("Compensation for unloading.", MONEY)
    cost: float = column("Payments plus compensation, gross of refunds.", MONEY)
    refund: float = column("Refunds for volume that went down.", MONEY)
    headroom_up_mw: float = column("Up offers left.", "MW", ge=0)
    headroom_down_mw: float = column("Down offers left.", "MW", ge=0)


class ConstraintResults(_BalancingResults, name="bm_d1_results"):
    """BM(D-1) in each regulation zone."""


class ImbalanceResults(_BalancingResults, name="bm_d_results"):
    """BM(D) in each regulation zone."""

    imbalance_mw: float = column("Actual load less its forecast.", "MW")
    need_mw: float = column("Imbalance, plus unserved demand and what BM(D-1) left unresolved.", "MW")
    price: float = column("Imbalance price.", PRICE)
    price_short: float = column("What a party that is short pays.", PRICE)
    price_long: float = column("What a party that is long receives.", PRICE)


class ConstraintZones(Table, name="bm_d1_zones", key=("period", "zone")):
    """BM(D-1) in each zone, whatever its regulation zone."""

    period: int = _period()
    zone: str = column("The zone.")
    regulation_zone: str = column("Its group in `balancing.merge_zones`, else the zone.")
    up_mw: float = column("Volume loaded.", "MW", ge=0)
    down_mw: float = column("Volume unloaded.", "MW", ge=0)
    unresolved_mw: float = column("The zone's part of what is unresolved.", "MW")


class ConstraintFlows(Table, name="bm_d1_flows", key=("period", "from_zone", "to_zone")):
    """Flows after BM(D-1), net of what is unresolved, in both directions of every border."""

    period: int = _period()
    from_zone: str = column("Exporting zone.")
    to_zone: str = column("Importing zone.")
    flow_mw: float = column("Flow in this direction.", "MW", ge=0)
    capacity_mw: float = column("What contracts left of the border.", "MW")


class FinalSchedule(Table, name="final_schedule", key=("period", "zone", "unit", "side")):
    """What each unit finally produces (`sell`) or takes (`buy`)."""

    period: int = _period()
    zone: str = column("The zone.")
    unit: str = column("The unit.")
    side: str = column("`buy` or `sell`.", isin=SIDES)
    position_mw: float = column("Sold or bought by bilateral contract.", "MW", ge=0)
    dam_mw: float = column("Accepted in the DAM.", "MW", ge=0)
    bm_d1_mw: float = column("Change in BM(D-1).", "MW")
    bm_d_mw: float = column("Change in BM(D).", "MW")
    final_mw: float = column("Their sum.", "MW", ge=0)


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

    welfare: float = column("Welfare of the DAM.", MONEY)
    gap: float = column("(Proven upper bound - welfare) / |welfare|.", blank=True, ge=0)
    buyer_surplus: float = column("Value of accepted buys less their cost at coupled prices.", MONEY)
    seller_surplus: float = column("Accepted sells at coupled prices less their cost, fixed costs included.", MONEY)
    congestion_rent: float = column("Rent on all borders.", MONEY)
    export_value: float = column("Fixed exports at coupled prices. Welfare is the surpluses and rent less this.", MONEY)
    traded_mwh: float = column("Energy bought in the DAM.", "MWh", ge=0)
    mean_price: float = column("Price weighted by energy bought; blank if none was.", PRICE, blank=True)
    constraint_cost: float = column("Cost of BM(D-1), gross of refunds.", MONEY)
    imbalance_cost: float = column("Cost of BM(D), gross of refunds.", MONEY)
    net_constraint_cost: float = column("Cost of BM(D-1) less refunds.", MONEY)
    net_imbalance_cost: float = column("Cost of BM(D) less refunds.", MONEY)
    consumed_mwh: float = column("Actual load, else what was bought.", "MWh")
    tariff_per_mwh: float = column("Both gross costs per unit of energy consumed.", PRICE, blank=True)


class Checks(Table, name="checks", key=("check",)):
    """The audit of a day, recomputed from its stored rows."""

    check: str = column("Name of the check.")
    passed: bool = column("Whether it held.")
    severity: str = column("`error` blocks the day; `warning` does not.", isin=("error", "warning"))
    detail: str = column("What was checked, or the worst breach.")


RESULT_TABLES = describe(
    CapacityAwards,
    CapacityPrices,
    ZonalCurves,
    DamPrices,
    DamFlows,
    DamOrders,
    DamBlocks,
    DamSummary,
    MandatoryUnits,
    ConstraintActivations,
    ConstraintResults,
    ConstraintZones,
    ConstraintFlows,
    ImbalanceActivations,
    ImbalanceResults,
    FinalSchedule,
    Settlement,
    DailySummary,
    Checks,
)
