"""The results of the day-ahead market."""

from schemas.table import MONEY, PRICE, SIDES, Table, column, period_column


class ZonalCurves(Table, name="zonal_curves", key=("period", "zone", "price")):
    """Each zone's hourly supply and demand, at every price where either breaks."""

    period: int = period_column()
    zone: str = column("The zone.")
    price: float = column("A break price.", PRICE)
    supply_mw: float = column("Sell volume priced at or below.", "MW", ge=0)
    demand_mw: float = column("Buy volume priced at or above.", "MW", ge=0)
    net_export_mw: float = column("Supply less demand.", "MW")


class DamPrices(Table, name="dam_prices", key=("period", "zone")):
    """Day-ahead prices and volumes of each zone."""

    period: int = period_column()
    zone: str = column("The zone.")
    price: float = column("The price that orders pay and receive, as `dam.pricing` chooses.", PRICE)
    price_coupled: float = column("The valid price that `dam.indeterminacy` chooses.", PRICE)
    price_low: float = column("Least valid price.", PRICE)
    price_high: float = column("Greatest valid price.", PRICE)
    price_decentralised: float = column(
        "Dearest accepted sell in the zone or upstream of it; blank in and downstream of a flow-based region.",
        PRICE,
        blank=True,
    )
    price_single: float = column("Least price of one auction of all accepted volume, with no network.", PRICE)
    price_isolated: float = column("Price of the zone alone; blank if it cannot clear alone.", PRICE, blank=True)
    price_area: str = column("First zone, alphabetically, of those that trade freely with this one, at one price.")
    price_setter: str = column(
        "What set the coupled price: `order:ID`, `block:ID` (a multi-period order), `zone:NAME` (another zone, "
        "whose own row says more), `gap`, `ramp`, `network` (other zones, through losses or elements), "
        "`limit:floor` or `limit:cap`."
    )
    sold_mw: float = column("Accepted sell volume.", "MW", ge=0)
    bought_mw: float = column("Accepted buy volume.", "MW", ge=0)
    net_position_mw: float = column("Sold less bought.", "MW")
    unserved_mw: float = column("Price-taking demand left over.", "MW", ge=0)
    export_mw: float = column("Fixed export to the world outside.", "MW")
    price_floor: float = column("The zone's lower price limit.", PRICE)
    price_cap: float = column("The zone's upper price limit.", PRICE)
    price_unclipped: float = column("The valid price before it is clipped to the zone's limits.", PRICE)
    priced_alone: bool = column("True where the pairwise method left no valid prices, so each zone has its own.")
    bidding_zone: str = column("The zone's group in `dam.merge_zones`, else the zone.")


class DamFlows(Table, name="dam_flows", key=("period", "from_zone", "to_zone")):
    """Day-ahead flows, in both directions of every border."""

    period: int = period_column()
    from_zone: str = column("Exporting zone.")
    to_zone: str = column("Importing zone.")
    flow_mw: float = column("Flow in this direction, at the sending end.", "MW", ge=0)
    capacity_mw: float = column("What contracts left for the DAM; if negative, a forced flow the other way.", "MW")
    congestion_rent: float = column("Value that arrives less value sent, at coupled prices.", MONEY)
    ramp_mw: float = column("Limit on the rise of the net flow into this period.", "MW", blank=True)
    ramp_price: float = column("Value of easing that limit; positive only where it binds.", PRICE, ge=0)
    ignored: bool = column("True inside a merged bidding zone, where the DAM may exceed the capacity.")
    loss: float = column("Share of the flow that is lost on the way.", ge=0, lt=1)
    loss_mw: float = column("Flow that does not arrive.", "MW", ge=0)
    contracted_mw: float = column("What contracts and nominated awards send this way, outside the DAM.", "MW", ge=0)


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


class DamAboveCap(Table, name="dam_above_cap", key=("period", "order_id")):
    """Sell volume that the price cap withdrew. Later stages may use it, up to `balancing.price_cap`."""

    period: int = period_column()
    order_id: str = column("The order.")
    zone: str = column("Its zone.")
    unit: str = column("Its unit; with none given, its `order_id`.")
    price: float = column("Price of the first megawatt withdrawn, after conversion and markup.", PRICE)
    price_end: float = column("Price of the last; blank for a step.", PRICE, blank=True)
    volume_mw: float = column("Volume withdrawn.", "MW", ge=0)
    block_id: str = column("Its multi-period order, of which every row is withdrawn.", blank=True)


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
