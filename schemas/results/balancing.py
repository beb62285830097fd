"""The results of BM(D-1) and BM(D)."""

from schemas.table import MONEY, PRICE, SIDES, Table, column, period_column


class _Activations(Table, key=("period", "order_id", "direction")):
    period: int = period_column()
    order_id: str = column("The order or submitted offer, or `position:...` for a bilateral position.")
    direction: str = column("`up` or `down`.", isin=("up", "down"))
    zone: str = column("Its zone.")
    regulation_zone: str = column("The regulation zone of that zone.")
    unit: str = column("Its unit.")
    side: str = column("`sell`, or `buy` for a controllable load.", isin=SIDES)
    volume_mw: float = column("Volume moved.", "MW", ge=0)
    price: float = column("The order's own price; for a linear order, its mean over the volume moved.", PRICE)
    payment: float = column("Paid for loading, or the compensation for unloading.", MONEY)
    refund: float = column("What the party pays for volume that went down; negative if it is paid.", MONEY)
    reason: str = column("`mandatory`, `displaced`, `network` or `grid` in BM(D-1); `imbalance` in BM(D).")


class ConstraintActivations(_Activations, name="bm_d1_activations"):
    """Each order's net change in BM(D-1)."""


class ImbalanceActivations(_Activations, name="bm_d_activations", key=("period", "order_id", "direction", "zone")):
    """What BM(D) took of each order or submitted offer."""

    submitted: bool = column("True for a row of `balancing_offers`, whose side is always `sell`.")


class _BalancingResults(Table, key=("period", "regulation_zone")):
    period: int = period_column()
    regulation_zone: str = column("The regulation zone.")
    up_mw: float = column("Volume loaded.", "MW", ge=0)
    down_mw: float = column("Volume unloaded.", "MW", ge=0)
    unresolved_mw: float = column("What offers could not cover: positive when short, negative in surplus.", "MW")
    up_cost: float = column("Payments for loading.", MONEY)
    compensation: float = column("Compensation for unloading.", MONEY)
    cost: float = column("All that the operator pays, gross of refunds.", MONEY)
    refund: float = column("Refunds for volume that went down.", MONEY)
    headroom_up_mw: float = column("Up offers left.", "MW", ge=0)
    headroom_down_mw: float = column("Down offers left.", "MW", ge=0)


class ConstraintResults(_BalancingResults, name="bm_d1_results"):
    """BM(D-1) in each regulation zone."""


class ImbalanceResults(_BalancingResults, name="bm_d_results"):
    """BM(D) in each regulation zone."""

    imbalance_mw: float = column("What the need comes from, positive when short; see `bm_d_zones`.", "MW")
    need_mw: float = column("The up need less the down need.", "MW")
    price: float = column("Imbalance price; blank with no offer taken and no DAM price.", PRICE, blank=True)
    price_short: float = column("What a party that is short pays.", PRICE, blank=True)
    price_long: float = column("What a party that is long receives.", PRICE, blank=True)
    price_up: float = column("The dearest up offer taken.", PRICE, blank=True)
    price_down: float = column("The cheapest down offer taken.", PRICE, blank=True)
    down_cost: float = column("Paid for submitted down offers at a negative price; part of `cost`.", MONEY)
    schedule_gap_mw: float = column(
        "Actual load less supply and net balancing; blank with no actual load, or no schedule.", "MW", blank=True
    )
    dam_price: float = column("The DAM price behind the short and long prices.", PRICE, blank=True)
    dam_price_given: bool = column("True if `dam_price` was taken from `published_prices`.")
    price_given: bool = column("True if `price` was taken from `published_prices`.")


class ImbalanceZones(Table, name="bm_d_zones", key=("period", "zone")):
    """Each zone's need in BM(D), whatever its regulation zone."""

    period: int = period_column()
    zone: str = column("The zone.")
    regulation_zone: str = column("Its group in `balancing.merge_zones`, else the zone.")
    need_source: str = column(
        "The table that gave the need: `balancing_needs`, `load`, `party_volumes` or `none`.",
        isin=("balancing_needs", "load", "party_volumes", "none"),
    )
    imbalance_mw: float = column("What that table gives, positive when short.", "MW")
    need_up_mw: float = column("Its need for more injection.", "MW", ge=0)
    need_down_mw: float = column("Its need for less.", "MW", ge=0)
    unresolved_up_mw: float = column("The part of the up need that stayed uncovered.", "MW", ge=0)
    unresolved_down_mw: float = column("The part of the down need that stayed uncovered.", "MW", ge=0)


class ImbalanceFlows(Table, name="bm_d_flows", key=("period", "from_zone", "to_zone")):
    """Flows after BM(D), in both directions of the borders inside a regulation zone. No other flow changes."""

    period: int = period_column()
    from_zone: str = column("Exporting zone.")
    to_zone: str = column("Importing zone.")
    flow_mw: float = column("Flow in this direction.", "MW", ge=0)
    capacity_mw: float = column("What contracts left of the border.", "MW")
    down_auction_mw: float = column("Under `balancing_needs`, what the down auction added to the net flow.", "MW")


class ConstraintZones(Table, name="bm_d1_zones", key=("period", "zone")):
    """BM(D-1) in each zone, whatever its regulation zone."""

    period: int = period_column()
    zone: str = column("The zone.")
    regulation_zone: str = column("Its group in `balancing.merge_zones`, else the zone.")
    up_mw: float = column("Volume loaded.", "MW", ge=0)
    down_mw: float = column("Volume unloaded.", "MW", ge=0)
    unresolved_mw: float = column("The zone's part of what is unresolved.", "MW")
    grid_export_mw: float = column("Change in its export that lines carry where the market has no border.", "MW")


class ConstraintFlows(Table, name="bm_d1_flows", key=("period", "from_zone", "to_zone")):
    """Flows after BM(D-1), net of what is unresolved, in both directions of every border."""

    period: int = period_column()
    from_zone: str = column("Exporting zone.")
    to_zone: str = column("Importing zone.")
    flow_mw: float = column("Flow in this direction.", "MW", ge=0)
    capacity_mw: float = column("What contracts left of the border.", "MW")
