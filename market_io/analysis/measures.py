"""What two scenarios are compared on, and the SQL that gives each measure in every period."""

from dataclasses import dataclass

from market_io.audit.shared import SIGN, area
from schemas.rules.changes import BUY_BACK

WHOLE_MARKET = "(all)"
EQUAL_PRICES = 0.005


@dataclass(frozen=True)
class Measure:
    """A figure of a zone, a border or the whole market. `combine` is `sum`, `mean` (by weight) or `max`."""

    name: str
    unit: str
    combine: str
    description: str
    label: str  # its name wherever people read it


_PRICE, _MONEY = "currency/MWh", "currency"
MEASURES = tuple(
    Measure(*fields)
    for fields in (
        ("mean_price", _PRICE, "mean", "The price, averaged over time.", "Baseload price"),
        ("weighted_price", _PRICE, "mean", "The price, weighted by the energy bought in the DAM.", "Mean price"),
        ("welfare", _MONEY, "sum", "Buyers' and sellers' surplus and congestion rent, less export_value.", "Welfare"),
        (
            "buyer_surplus",
            _MONEY,
            "sum",
            "Value of accepted buys less their cost at coupled prices.",
            "Buyers' surplus",
        ),
        ("seller_surplus", _MONEY, "sum", "Accepted sells at coupled prices less their cost.", "Sellers' surplus"),
        ("congestion_rent", _MONEY, "sum", "What the network's limits earn at coupled prices.", "Congestion rent"),
        ("export_value", _MONEY, "sum", "Fixed exports at coupled prices.", "Value of fixed exports"),
        ("traded", "MWh", "sum", "Energy bought in the DAM.", "Energy traded"),
        ("unserved", "MWh", "sum", "Price-taking demand left over.", "Unserved in the DAM"),
        ("net_export", "MWh", "sum", "Sold less bought in the DAM.", "Net export"),
        (
            "largest_swing",
            "MW",
            "max",
            "Largest change of a border's mean net flow from one hour to the next.",
            "Largest hourly swing of the flow",
        ),
        (
            "equal_prices",
            "%",
            "mean",
            "Share of the time in which a border's ends, or all zones, have one price.",
            "Time with equal prices",
        ),
        ("headroom_up_d1", "MW", "mean", "Up offers left after BM(D-1).", "Headroom up after BM(D-1)"),
        ("headroom_down_d1", "MW", "mean", "Down offers left after BM(D-1).", "Headroom down after BM(D-1)"),
        ("headroom_up", "MW", "mean", "Up offers left after BM(D).", "Headroom up after BM(D)"),
        ("headroom_down", "MW", "mean", "Down offers left after BM(D).", "Headroom down after BM(D)"),
        ("constraint_cost", _MONEY, "sum", "Cost of BM(D-1), gross of refunds.", "Cost of constraints"),
        ("net_constraint_cost", _MONEY, "sum", "Cost of BM(D-1) less refunds.", "Net cost of constraints"),
        ("imbalance_cost", _MONEY, "sum", "Cost of BM(D), gross of refunds.", "Cost of imbalances"),
        ("net_imbalance_cost", _MONEY, "sum", "Cost of BM(D) less refunds.", "Net cost of imbalances"),
        ("imbalance_price", _PRICE, "mean", "The imbalance price, averaged over time.", "Imbalance price"),
        ("price_short", _PRICE, "mean", "What short parties pay, averaged over time.", "Short price"),
        ("price_long", _PRICE, "mean", "What long parties receive, averaged over time.", "Long price"),
        ("imbalance_receipts", _MONEY, "sum", "What parties paid for their imbalances, net.", "Paid by parties"),
        ("unresolved", "MWh", "sum", "Shortage or surplus that BM(D) could not cover.", "Unresolved after BM(D)"),
        ("uncovered", "MWh", "sum", "Load that neither the DAM nor balancing covered.", "Uncovered load"),
        ("capacity_revenue", _MONEY, "sum", "What the capacity auction's winners paid.", "Paid for capacity"),
    )
)
LABELS = {measure.name: measure.label for measure in MEASURES}
PRICES = {measure.name for measure in MEASURES if measure.unit == _PRICE}

_PERIOD = "scenario, day, period"
# A buy-back is no consumption, and so has no value: it is a cost to the seller that is out.
IS_BUY_BACK = f"(side = 'buy' AND starts_with(order_id, '{BUY_BACK}'))"
_OWN_VALUE = f"CASE WHEN {IS_BUY_BACK} THEN 0 ELSE -{SIGN} * {area('accepted_mw')} * hours END"


def _long(source: str, item: str, **measures: str | tuple[str, str]) -> str:
    """Turn columns of `source` into rows of (measure, item, value, weight). A pair is a value and its weight."""
    pairs = {name: (sql, "hours") if isinstance(sql, str) else sql for name, sql in measures.items()}
    facts = ", ".join(
        f"{{measure: '{name}', value: ({value})::DOUBLE, weight: ({weight})::DOUBLE}}"
        for name, (value, weight) in pairs.items()
    )
    return f"SELECT {_PERIOD}, hours, {item} AS item, unnest([{facts}], recursive := true) FROM {source}"


_ALL = f"'{WHOLE_MARKET}'"
_PRICES: dict[str, str | tuple[str, str]] = {"mean_price": "price", "weighted_price": ("price", "bought_mw * hours")}
_IMBALANCE_PRICES = {"imbalance_price": "price", "price_short": "price_short", "price_long": "price_long"}
_SURPLUSES = {"buyer_surplus": "buyers", "seller_surplus": "sellers"}
_BORDER = "from_zone || ' - ' || to_zone"
_BALANCING = {
    "headroom_up_d1": "up_d1",
    "headroom_down_d1": "down_d1",
    "headroom_up": "up_d",
    "headroom_down": "down_d",
    "constraint_cost": "cost_d1",
    "net_constraint_cost": "net_d1",
    "imbalance_cost": "cost_d",
    "net_imbalance_cost": "net_d",
    "unresolved": "left_mw * hours",
}
_FACTS = (
    _long("zones", "zone", **_PRICES, **_SURPLUSES, net_export="net_position_mw * hours"),
    _long(
        "zones",
        _ALL,
        **_PRICES,
        **_SURPLUSES,
        welfare="buyers + sellers - exported",
        congestion_rent="0",
        capacity_revenue="0",
        export_value="exported",
        traded="bought_mw * hours",
        unserved="unserved_mw * hours",
    ),
    _long("rents", _ALL, welfare="congestion_rent", congestion_rent="congestion_rent"),
    _long("borders", _BORDER, equal_prices=f"100 * (abs(spread) < {EQUAL_PRICES})::INT", congestion_rent="rent"),
    _long("swings", _BORDER, largest_swing="swing_mw"),
    _long("spreads", _ALL, equal_prices=f"100 * (spread < {EQUAL_PRICES})::INT"),
    _long("balancing", f"coalesce(regulation_zone, {_ALL})", **_BALANCING),
    _long("imbalances", "regulation_zone", **_IMBALANCE_PRICES),
    _long("imbalances", _ALL, **_IMBALANCE_PRICES, imbalance_receipts="0"),
    _long("party_settlement JOIN compared USING (scenario, day)", _ALL, imbalance_receipts="-payment"),
    _long("shortages", _ALL, uncovered="short_mw * hours"),
    _long("capacity_awards JOIN compared USING (scenario, day)", _ALL, capacity_revenue="payment"),
)

_RENTS = " UNION ALL ".join(
    f"SELECT {_PERIOD}, congestion_rent FROM {view}"
    for view in ("dam_flows", "dam_elements", "dam_rights", "dam_net_positions")
)
# Where BM(D) is asked to cover what the DAM left unserved.
_PASSED_TO_BALANCING = f"""
    SELECT {_PERIOD}, zone FROM input_load JOIN days USING (scenario, day)
    ANTI JOIN input_balancing_needs USING ({_PERIOD}, zone)
    WHERE if((rules ->> '$.balancing.imbalance') = 'schedule', actual_mw, forecast_mw) IS NOT NULL"""

# Each needs the relation `compared`: the rows of `days` to use, with `hours`. A complex order's fixed cost is
# spread over the periods by its accepted volume. A swing belongs to the later of its two hours.
FACTS = f"""
WITH fixed AS (
    SELECT {_PERIOD}, o.zone, o.side, fixed_cost * coalesce(
        accepted_mw / nullif(sum(accepted_mw) OVER block, 0), 1 / count(*) OVER block) AS fixed_cost
    FROM dam_orders o JOIN dam_blocks USING (scenario, day, block_id) SEMI JOIN compared USING (scenario, day)
    WHERE fixed_cost <> 0 AND ratio > 0 WINDOW block AS (PARTITION BY scenario, day, block_id)
), own_values AS (
    SELECT {_PERIOD}, zone, coalesce(sum(money) FILTER (side = 'buy'), 0) AS buys_value,
        -coalesce(sum(money) FILTER (side = 'sell'), 0) AS sells_cost, sum(bought_back_mw) AS bought_back_mw
    FROM (
        SELECT {_PERIOD}, zone, side, {_OWN_VALUE} AS money,
            CASE WHEN {IS_BUY_BACK} THEN accepted_mw END AS bought_back_mw
        FROM dam_orders JOIN compared USING (scenario, day) WHERE accepted_mw > 0
        UNION ALL SELECT {_PERIOD}, zone, side, -fixed_cost, NULL FROM fixed
    ) GROUP BY {_PERIOD}, zone
), flows AS (
    FROM dam_flows JOIN compared USING (scenario, day)
), zones AS (
    SELECT {_PERIOD}, zone, hours, price, bought_mw, net_position_mw, unserved_mw,
        coalesce(buys_value, 0) - (bought_mw - coalesce(bought_back_mw, 0)) * price_coupled * hours AS buyers,
        (sold_mw - coalesce(bought_back_mw, 0)) * price_coupled * hours - coalesce(sells_cost, 0) AS sellers,
        export_mw * price_coupled * hours AS exported
    FROM dam_prices JOIN compared USING (scenario, day) LEFT JOIN own_values USING ({_PERIOD}, zone)
), rents AS (
    FROM ({_RENTS}) JOIN compared USING (scenario, day)
), spreads AS (
    SELECT {_PERIOD}, hours, max(price) - min(price) AS spread FROM zones GROUP BY ALL
), borders AS (
    SELECT *, from_price - to_price AS spread
    FROM (
        SELECT {_PERIOD}, hours, epoch(day_start) / 3600 + floor((period - 1) * hours) AS hour,
            least(f.from_zone, f.to_zone) AS from_zone, greatest(f.from_zone, f.to_zone) AS to_zone,
            sum(CASE WHEN f.from_zone < f.to_zone THEN flow_mw ELSE -flow_mw END) AS net_mw,
            sum(congestion_rent) AS rent
        FROM flows f GROUP BY ALL
    )
    JOIN (SELECT {_PERIOD}, zone AS from_zone, price AS from_price FROM zones) USING ({_PERIOD}, from_zone)
    JOIN (SELECT {_PERIOD}, zone AS to_zone, price AS to_price FROM zones) USING ({_PERIOD}, to_zone)
), swings AS (
    SELECT *, CASE WHEN hour - lag(hour) OVER border < 1.5 THEN abs(net_mw - lag(net_mw) OVER border) END AS swing_mw
    FROM (
        SELECT scenario, day, from_zone, to_zone, hour, hours, min(period) AS period, avg(net_mw) AS net_mw
        FROM borders GROUP BY ALL
    )
    WINDOW border AS (PARTITION BY scenario, from_zone, to_zone ORDER BY hour)
), imbalances AS (
    FROM bm_d_results JOIN compared USING (scenario, day)
), balancing AS (
    SELECT {_PERIOD}, hours, regulation_zone, sum(a.headroom_up_mw) AS up_d1, sum(a.headroom_down_mw) AS down_d1,
        sum(b.headroom_up_mw) AS up_d, sum(b.headroom_down_mw) AS down_d, sum(a.cost) AS cost_d1, sum(b.cost) AS cost_d,
        sum(a.cost - a.refund) AS net_d1, sum(b.up_cost + b.compensation - b.refund) AS net_d,
        sum(abs(b.unresolved_mw)) AS left_mw
    FROM imbalances b LEFT JOIN bm_d1_results a USING ({_PERIOD}, regulation_zone)
    GROUP BY {_PERIOD}, hours, ROLLUP (regulation_zone)
), shortages AS (
    SELECT {_PERIOD}, hours, greatest(unresolved_mw, 0) AS short_mw FROM imbalances
    UNION ALL
    SELECT {_PERIOD}, hours, unserved_mw FROM zones ANTI JOIN ({_PASSED_TO_BALANCING}) USING ({_PERIOD}, zone)
)
{" UNION ALL ".join(_FACTS)}
"""

# A unit's surplus is its money less what its final schedule costs, or plus what it is worth, at its own prices.
UNIT_FACTS = f"""
SELECT scenario, zone, unit, net FROM settlement SEMI JOIN compared USING (scenario, day)
UNION ALL BY NAME
SELECT scenario, zone, unit, {SIGN} * accepted_mw * hours AS energy_mwh, -({_OWN_VALUE}) AS cost
FROM dam_orders JOIN compared USING (scenario, day) WHERE accepted_mw > 0
UNION ALL BY NAME
SELECT scenario, zone, unit, CASE direction WHEN 'up' THEN hours ELSE -hours END * volume_mw AS energy_mwh,
    price * energy_mwh AS cost
FROM (FROM bm_d1_activations UNION ALL BY NAME FROM bm_d_activations) JOIN compared USING (scenario, day)
UNION ALL BY NAME
SELECT scenario, o.zone, unit, fixed_cost / count(*) OVER (PARTITION BY scenario, day, block_id) AS cost
FROM dam_orders o JOIN dam_blocks USING (scenario, day, block_id) SEMI JOIN compared USING (scenario, day)
WHERE fixed_cost <> 0 AND ratio > 0
"""
