"""The results of BM(D-1) and BM(D)."""

from schemas.table import MONEY, PRICE, SIDES, Table, column, period_column


class _Activations(Table, key=("period", "order_id", "direction")):
    period: int = period_column()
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
    period: int = period_column()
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

    period: int = period_column()
    zone: str = column("The zone.")
    regulation_zone: str = column("Its group in `balancing.merge_zones`, else the zone.")
    up_mw: float = column("Volume loaded.", "MW", ge=0)
    down_mw: float = column("Volume unloaded.", "MW", ge=0)
    unresolved_mw: float = column("The zone's part of what is unresolved.", "MW")


class ConstraintFlows(Table, name="bm_d1_flows", key=("period", "from_zone", "to_zone")):
    """Flows after BM(D-1), net of what is unresolved, in both directions of every border."""

    period: int = period_column()
    from_zone: str = column("Exporting zone.")
    to_zone: str = column("Importing zone.")
    flow_mw: float = column("Flow in this direction.", "MW", ge=0)
    capacity_mw: float = column("What contracts left of the border.", "MW")
