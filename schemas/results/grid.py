"""The results on the grid. They have rows only where both `nodes` and `lines` exist."""

from schemas.results.mandatory import MandatoryUnits
from schemas.table import MONEY, PRICE, Table, column, period_column

_ANGLE = "MW x reactance"


class ConstraintLines(Table, name="bm_d1_lines", key=("period", "line")):
    """Each line in service, up to BM(D-1). `line_flows` adds BM(D)."""

    period: int = period_column()
    line: str = column("The line.")
    from_node: str = column("The end from which flows count as positive.")
    to_node: str = column("Its other end.")
    limit_mw: float = column("Its limit; blank for none.", "MW", blank=True, ge=0)
    emergency_limit_mw: float = column("Its limit after a trip; blank for none.", "MW", blank=True, ge=0)
    dam_flow_mw: float = column("Flow after the DAM.", "MW")
    dam_worst_outage: str = column("The trip that would raise that flow most; blank if none would.", blank=True)
    dam_outage_flow_mw: float = column("Its flow after that trip.", "MW", blank=True)
    dam_overload_mw: float = column("The most by which it passes a limit after the DAM, trips included.", "MW", ge=0)
    bm_d1_flow_mw: float = column("Flow after BM(D-1).", "MW")
    worst_outage: str = column("The trip that would raise that flow most; blank if none would.", blank=True)
    outage_flow_mw: float = column("Its flow after that trip.", "MW", blank=True)
    overload_mw: float = column("The most by which it passes a limit after BM(D-1), trips included.", "MW", ge=0)
    shadow_price: float = column("Order value that 1 MW more on each of its limits would save in BM(D-1).", PRICE)


class ImbalanceLines(Table, name="bm_d_lines", key=("period", "line")):
    """Each line in service after BM(D). `line_flows` adds the earlier stages."""

    period: int = period_column()
    line: str = column("The line.")
    bm_d_flow_mw: float = column("Flow after BM(D).", "MW")
    bm_d_overload_mw: float = column("The most by which it passes a limit after BM(D), trips included.", "MW", ge=0)


class ConstraintSections(Table, name="bm_d1_sections", key=("period", "section")):
    """Each controlled section, up to BM(D-1). `section_flows` adds BM(D)."""

    period: int = period_column()
    section: str = column("The section.")
    max_mw: float = column("Its greatest flow; blank for none.", "MW", blank=True)
    min_mw: float = column("Its least flow; blank for none.", "MW", blank=True)
    dam_flow_mw: float = column("Flow after the DAM.", "MW")
    dam_overload_mw: float = column("How far it passes a limit after the DAM.", "MW", ge=0)
    bm_d1_flow_mw: float = column("Flow after BM(D-1).", "MW")
    overload_mw: float = column("How far it passes a limit after BM(D-1).", "MW", ge=0)
    shadow_price: float = column("Order value that easing its limit by 1 MW would save in BM(D-1).", PRICE)


class ImbalanceSections(Table, name="bm_d_sections", key=("period", "section")):
    """Each controlled section after BM(D). `section_flows` adds the earlier stages."""

    period: int = period_column()
    section: str = column("The section.")
    bm_d_flow_mw: float = column("Flow after BM(D).", "MW")
    bm_d_overload_mw: float = column("How far it passes a limit after BM(D).", "MW", ge=0)


class NodePrices(Table, name="node_prices", key=("period", "node")):
    """What power is worth at each node in BM(D-1). Nobody is paid these prices."""

    period: int = period_column()
    node: str = column("The node.")
    zone: str = column("Its zone.")
    price: float = column(
        "The zone's coupled price, plus the order value that 1 MW more load here would add to the redispatch; "
        "blank in a zone that has no price.",
        PRICE,
        blank=True,
    )


class ConstraintNodes(Table, name="bm_d1_nodes", key=("period", "node")):
    """What enters the grid at each node, up to BM(D-1). A flow is the difference of two angles over a reactance."""

    period: int = period_column()
    node: str = column("The node.")
    dam_unbalanced_mw: float = column(
        "Its share of the DAM's surplus in a part of the grid that does not balance, which no line carries.", "MW"
    )
    dam_injection_mw: float = column("Generation less load after the DAM, less that share.", "MW")
    dam_angle: float = column("Its voltage angle then.", _ANGLE)
    injection_mw: float = column("Generation less load after BM(D-1).", "MW")
    angle: float = column("Its voltage angle then.", _ANGLE)


class ImbalanceNodes(Table, name="bm_d_nodes", key=("period", "node")):
    """What enters the grid at each node after BM(D). Need that was not covered is left out."""

    period: int = period_column()
    node: str = column("The node.")
    injection_mw: float = column("Generation less load.", "MW")
    angle: float = column("Its voltage angle.", _ANGLE)


class GridLimits(Table, name="grid_limits", key=("period", "line", "section", "outage", "sign")):
    """The limits that bind the redispatch of BM(D-1). Each says: sign x flow <= limit + overload."""

    period: int = period_column()
    line: str = column("The line; blank for a section.", blank=True)
    section: str = column("The section; blank for a line.", blank=True)
    outage: str = column("The line after whose trip the limit applies; blank for the whole grid.", blank=True)
    sign: int = column("1 for a limit on the flow from `from_node` or along the section; else -1.")
    outage_factor: float = column("The share of the tripped line's flow that falls on this one.")
    limit_mw: float = column("The limit.", "MW")
    before_mw: float = column("Sign x flow, after the trip if any, before the redispatch.", "MW")
    after_mw: float = column("The same after the redispatch.", "MW")
    overload_saved: float = column("Overload that 1 MW more limit would save (aim 1).", "MW/MW")
    exchange_saved: float = column("Change of net positions that it would save (aim 2).", "MW/MW")
    shadow_price: float = column("Order value that it would save (aim 3).", PRICE)
    cost_share: float = column("Its share in the cost of the period's redispatch.", ge=0, le=1)
    cost: float = column("That share of what the redispatch added to the payments and compensation of BM(D-1).", MONEY)
    net_cost: float = column("The same, less refunds.", MONEY)


class GridDuals(Table, name="grid_duals", key=("period", "aim", "node")):
    """What 1 MW more load at a node would add to each aim. With `grid_limits`, this proves the redispatch the best."""

    period: int = period_column()
    aim: int = column("1 for overload, 2 for net positions, 3 for order value. An aim that is met at 0 has no rows.")
    node: str = column("The node.")
    by_grid: float = column("The part that comes from the limits and from balancing the node's island.")
    by_zone: float = column("The part that comes from the net position of its regulation zone.")


class GridMoves(Table, name="grid_moves", key=("period", "order_id")):
    """What the redispatch of BM(D-1) moved, apart from the other steps, and the limit that each move served."""

    period: int = period_column()
    order_id: str = column("The order, or `position:...` for a bilateral position.")
    zone: str = column("Its zone.")
    unit: str = column("Its unit.")
    node: str = column("The unit's node; blank if it moves as its zone's load.", blank=True)
    rise_mw: float = column("More injection; negative for less.", "MW")
    line: str = column("The line that it relieves most, of those in `grid_limits`.", blank=True)
    section: str = column("Or the section.", blank=True)
    outage: str = column("The trip after which that line needs the relief.", blank=True)
    relief_mw: float = column("The relief, if it trades with all moves the other way in proportion.", "MW", blank=True)


class GridMandatoryUnits(MandatoryUnits, name="grid_mandatory_units", also_in="mandatory_units"):
    """The rows of `mandatory_units` that come from the grid: net volume that its redispatch loaded."""
