"""Checks of each border: its flow, its ramp, the prices at its ends and its rent."""

from market_io.audit.grid_places import CROSSED_BORDERS
from market_io.audit.model import MW, PRICE, Check, Relation, money
from market_io.audit.shared import PERIODS, rounded, total

_PLACE = "Period {period}, {from_zone} to {to_zone}"
_KEY = "scenario, day, period, from_zone, to_zone"

# A ramp ties two periods only if they are consecutive. The prices here are the network's: a zone's own, plus the shadow
# price of any limit on its net position. `congestion` is what one more MW of net flow would gain, after ramp prices.
# A lossy border `may_idle` against the prices where running both ways would pay, or where the search was cut short.
_FLOWS = Relation(
    _PLACE,
    f"""
    WITH stored AS (
        SELECT {_KEY}, flow_mw, f.capacity_mw, congestion_rent, f.ramp_mw, ramp_price, ignored, contracted_mw,
            coalesce(f.loss, 0) AS loss, coalesce(loss_mw, 0) AS loss_mw, previous_flow_mw,
            coalesce({rounded("i.capacity_mw")}, 0) AS given_mw, coalesce(i.loss, 0) * (NOT ignored)::INT AS input_loss
        FROM dam_flows f LEFT JOIN input_capacities i USING ({_KEY})
    ), net AS (
        SELECT {_KEY}, f.* EXCLUDE ({_KEY}), back_mw, back_loss, back_capacity_mw, input_ramp_mw,
            flow_mw - back_mw AS net_mw, ramp_price - back_ramp_price AS net_ramp_price,
            coalesce(left_mw - nominated_mw, 0) AS input_capacity_mw,
            contracted_mw - back_contracted_mw AS net_contracted_mw,
            given_mw - input_capacity_mw AS input_contracted_mw,
            CASE WHEN previous_flow_mw IS NULL OR back_previous_mw > 0 THEN -back_previous_mw ELSE previous_flow_mw END
                AS previous_mw
        FROM stored f
        FULL JOIN (FROM audit_borders SEMI JOIN {PERIODS} USING (scenario, day, period)) b USING ({_KEY})
        LEFT JOIN (
            SELECT scenario, day, period, to_zone AS from_zone, from_zone AS to_zone, flow_mw AS back_mw,
                ramp_price AS back_ramp_price, loss AS back_loss, capacity_mw AS back_capacity_mw,
                contracted_mw AS back_contracted_mw, previous_flow_mw AS back_previous_mw
            FROM stored
        ) USING ({_KEY})
        WHERE f.flow_mw IS NOT NULL OR b.named OR b.left_mw <> b.nominated_mw
    ), prices AS (
        SELECT scenario, day, period, zone, price_unclipped + coalesce(shadow_price, 0) AS price, price_coupled,
            bidding_group, priced_alone, hours
        FROM audit_zones LEFT JOIN dam_net_positions USING (scenario, day, period, zone)
    )
    SELECT net.*, from_price, to_price, priced_alone, from_group = to_group AS merged, loss * flow_mw AS due_loss_mw,
        ((flow_mw - loss_mw) * to_coupled - flow_mw * from_coupled) * hours AS due_rent,
        net_mw - CASE WHEN period = 1 THEN {rounded("previous_mw")}
            WHEN lag(period) OVER border = period - 1 THEN lag(net_mw) OVER border END AS rise_mw,
        CASE WHEN back_mw > {MW} THEN to_price - (1 - back_loss) * from_price
            ELSE (1 - loss) * to_price - from_price END - net_ramp_price
            + CASE WHEN lead(period) OVER border = period + 1 THEN lead(net_ramp_price) OVER border ELSE 0 END
            AS congestion,
        abs(net_mw) <= {MW} AND loss + back_loss > 0 AND least(capacity_mw, back_capacity_mw) > 0
            AND (loss * to_price + back_loss * from_price <= {PRICE} OR gap IS DISTINCT FROM 0) AS may_idle
    FROM net LEFT JOIN (SELECT scenario, day, gap FROM dam_summary) USING (scenario, day)
    LEFT JOIN (
        SELECT scenario, day, period, zone AS from_zone, price AS from_price, price_coupled AS from_coupled,
            bidding_group AS from_group, priced_alone, hours
        FROM prices
    ) USING (scenario, day, period, from_zone)
    LEFT JOIN (
        SELECT scenario, day, period, zone AS to_zone, price AS to_price, price_coupled AS to_coupled,
            bidding_group AS to_group
        FROM prices
    ) USING (scenario, day, period, to_zone)
    WINDOW border AS (PARTITION BY scenario, day, from_zone, to_zone ORDER BY period)
    """,
)

_RENTS = " UNION ALL ".join(
    f"SELECT scenario, day, period, congestion_rent FROM {view}"
    for view in ("dam_flows", "dam_elements", "dam_rights", "dam_net_positions")
)

_MONEY = Relation(
    "Period {period}",
    f"""
    SELECT scenario, day, period, paid, slack, received + coalesce(rent, 0) - exported AS owed
    FROM (
        SELECT scenario, day, period, sum(buys_mw * price_coupled * hours) AS paid,
            sum(sells_mw * price_coupled * hours) AS received, sum(export_mw * price_coupled * hours) AS exported,
            0.001 + {MW} * sum(abs(price_coupled) * hours) AS slack
        FROM audit_zones GROUP BY ALL
    )
    FULL JOIN (SELECT scenario, day, period, sum(congestion_rent) AS rent FROM ({_RENTS}) GROUP BY ALL)
        USING (scenario, day, period)
    """,
)

_RELIEVED = Relation(
    _PLACE,
    f"""
    WITH parts AS (
        SELECT {_KEY}, 'after' AS part, flow_mw, capacity_mw FROM bm_d1_flows
        UNION ALL SELECT scenario, day, period, to_zone, from_zone, 'back', -flow_mw, 0 FROM bm_d1_flows
        UNION ALL SELECT {_KEY}, 'dam', 0, capacity_mw FROM dam_flows
    )
    SELECT {_KEY}, sum(flow_mw) AS net_mw, {total("1", "part = 'after'")} AS copies, bool_or(crossed) AS crossed,
        {total("capacity_mw", "part = 'after'")} AS capacity_mw, {total("capacity_mw", "part = 'dam'")} AS left_mw
    FROM parts LEFT JOIN (SELECT *, true AS crossed FROM {CROSSED_BORDERS}) USING (scenario, day, from_zone, to_zone)
    GROUP BY ALL
    """,
)

MATCH_INPUT = Check(
    "borders_match_input",
    "dam",
    "Every border has the capacity that contracts and nominated awards leave of it, and the input's ramp and loss.",
    (
        _FLOWS.same("capacity_mw", "input_capacity_mw", MW, "the input leaves"),
        _FLOWS.holds(
            f"coalesce(abs(ramp_mw - input_ramp_mw) <= {MW}, ramp_mw IS NULL AND input_ramp_mw IS NULL)",
            "ramp_mw is {ramp_mw}, but the input's is {input_ramp_mw}",
            when="NOT ignored AND rise_mw IS NOT NULL",
        ),
        _FLOWS.same("loss", "input_loss", 1e-12, "the input gives"),
        _FLOWS.equal(
            "net_contracted_mw",
            "input_contracted_mw",
            MW,
            "{net_contracted_mw} MW is contracted, net, but the input has {input_contracted_mw} MW",
            when="contracted_mw IS NOT NULL",
        ),
        _FLOWS.holds("ignored = merged", "a border is ignored exactly if dam.merge_zones joins its two ends"),
    ),
)

FLOW_LIMITS = Check(
    "flow_limits",
    "dam",
    "Each border flows one way and within what is left of its capacity, unless it lies inside a merged zone.",
    (
        _FLOWS.holds(
            f"flow_mw >= 0 AND (flow_mw <= {MW} OR back_mw <= {MW})",
            "{flow_mw} MW flows this way and {back_mw} MW back",
        ),
        _FLOWS.at_most(
            "net_mw",
            "capacity_mw",
            MW,
            "the net flow is {net_mw} MW, and its limit {capacity_mw} MW",
            when="ignored IS NOT TRUE",
        ),
        _FLOWS.same("loss_mw", "due_loss_mw", MW, "loss x flow is"),
    ),
)

RAMP_LIMITS = Check(
    "ramp_limits",
    "dam",
    "No net flow changes from one period to the next by more than its ramp.",
    (
        _FLOWS.at_most(
            "rise_mw",
            "ramp_mw",
            MW,
            "the net flow rises by {rise_mw} MW, and its ramp is {ramp_mw} MW",
            when="NOT ignored AND rise_mw IS NOT NULL AND ramp_mw IS NOT NULL",
        ),
    ),
)

PRICES_FIT = Check(
    "prices_fit_borders",
    "dam",
    "Beyond its loss, prices differ across a border only where it is full toward the dearer zone, or a ramp binds.",
    (
        _FLOWS.at_most(
            "congestion",
            "0",
            PRICE,
            "the price goes from {from_price} to {to_price}, though the border has room for more than {net_mw} MW",
            when=f"(priced_alone OR may_idle) IS NOT TRUE AND (ignored OR net_mw < capacity_mw - {MW}) IS NOT FALSE",
        ),
        _FLOWS.holds(
            f"ramp_price > 0 AND NOT ignored AND rise_mw >= ramp_mw - {MW}",
            "its ramp has a price of {ramp_price}, but does not bind",
            when=f"(abs(ramp_price) <= {PRICE} / 10) IS NOT TRUE",
        ),
    ),
)

MONEY_BALANCE = Check(
    "money_balance",
    "dam",
    "At coupled prices, buyers' payments = sellers' receipts + congestion rent - fixed exports x price.",
    (
        _MONEY.equal("paid", "owed", "slack", "buyers pay {paid}, but receipts + rent - exports come to {owed}"),
        _FLOWS.same("congestion_rent", "due_rent", money("due_rent"), "the value that arrives less that sent is"),
    ),
)

LIMITS_AFTER_RELIEF = Check(
    "flow_limits_after_bm_d1",
    "bm_d1",
    "After BM(D-1), and net of what is unresolved, every border that no line crosses is within its capacity.",
    (
        _RELIEVED.holds("copies = 1", "it should have one row in bm_d1_flows"),
        _RELIEVED.same("capacity_mw", "left_mw", MW, "the DAM had"),
        _RELIEVED.at_most(
            "net_mw", "left_mw", MW, "the net flow is {net_mw} MW, and its limit {left_mw} MW", when="crossed IS NULL"
        ),
    ),
)
