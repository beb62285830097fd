"""Checks of each border: its flow, its ramp, the prices at its ends and its rent."""

from market_io.audit.model import MW, PRICE, Check, Rows, money
from market_io.audit.shared import PERIODS, total

_PLACE = "Period {period}, {from_zone} to {to_zone}"
_KEY = "scenario, day, period, from_zone, to_zone"

# A ramp ties two periods only if they are consecutive. `congestion` is the price difference that ramps do not explain.
_FLOWS = Rows(
    _PLACE,
    f"""
    WITH net AS (
        SELECT {_KEY}, f.flow_mw, f.capacity_mw, f.congestion_rent, f.ramp_mw, f.ramp_price, f.ignored, back_mw,
            f.flow_mw - back_mw AS net_mw, f.ramp_price - back_ramp_price AS net_ramp_price, input_ramp_mw,
            coalesce(left_mw - nominated_mw, 0) AS input_capacity_mw
        FROM dam_flows f
        FULL JOIN (FROM audit_borders SEMI JOIN {PERIODS} USING (scenario, day, period)) b USING ({_KEY})
        LEFT JOIN (
            SELECT scenario, day, period, to_zone AS from_zone, from_zone AS to_zone, flow_mw AS back_mw,
                ramp_price AS back_ramp_price
            FROM dam_flows
        ) USING ({_KEY})
        WHERE f.flow_mw IS NOT NULL OR b.named OR b.left_mw <> b.nominated_mw
    )
    SELECT net.*, from_price, to_price, priced_alone, from_group = to_group AS merged,
        flow_mw * (to_coupled - from_coupled) * hours AS due_rent,
        CASE WHEN lag(period) OVER border = period - 1 THEN net_mw - lag(net_mw) OVER border END AS rise_mw,
        to_price - from_price - net_ramp_price
            + CASE WHEN lead(period) OVER border = period + 1 THEN lead(net_ramp_price) OVER border ELSE 0 END
            AS congestion
    FROM net
    LEFT JOIN (
        SELECT scenario, day, period, zone AS from_zone, price_unclipped AS from_price, price_coupled AS from_coupled,
            bidding_group AS from_group, priced_alone, hours
        FROM audit_zones
    ) USING (scenario, day, period, from_zone)
    LEFT JOIN (
        SELECT scenario, day, period, zone AS to_zone, price_unclipped AS to_price, price_coupled AS to_coupled,
            bidding_group AS to_group
        FROM audit_zones
    ) USING (scenario, day, period, to_zone)
    WINDOW border AS (PARTITION BY scenario, day, from_zone, to_zone ORDER BY period)
    """,
)

_MONEY = Rows(
    "Period {period}",
    f"""
    SELECT scenario, day, period, paid, slack, received + coalesce(rent, 0) - exported AS owed
    FROM (
        SELECT scenario, day, period, sum(buys_mw * price_coupled * hours) AS paid,
            sum(sells_mw * price_coupled * hours) AS received, sum(export_mw * price_coupled * hours) AS exported,
            0.001 + {MW} * sum(abs(price_coupled) * hours) AS slack
        FROM audit_zones GROUP BY ALL
    )
    FULL JOIN (SELECT scenario, day, period, sum(congestion_rent) AS rent FROM dam_flows GROUP BY ALL)
        USING (scenario, day, period)
    """,
)

_RELIEVED = Rows(
    _PLACE,
    f"""
    WITH parts AS (
        SELECT {_KEY}, 'after' AS part, flow_mw, capacity_mw FROM bm_d1_flows
        UNION ALL SELECT scenario, day, period, to_zone, from_zone, 'back', -flow_mw, 0 FROM bm_d1_flows
        UNION ALL SELECT {_KEY}, 'dam', 0, capacity_mw FROM dam_flows
    )
    SELECT {_KEY}, sum(flow_mw) AS net_mw, {total("1", "part = 'after'")} AS copies,
        {total("capacity_mw", "part = 'after'")} AS capacity_mw, {total("capacity_mw", "part = 'dam'")} AS left_mw
    FROM parts GROUP BY ALL
    """,
)

MATCH_INPUT = Check(
    "borders_match_input",
    "dam",
    "Every border has the capacity that contracts and nominated awards leave of it, and the ramp that the input gives.",
    (
        _FLOWS.same("capacity_mw", "input_capacity_mw", MW, "the input leaves"),
        _FLOWS.holds(
            f"coalesce(abs(ramp_mw - input_ramp_mw) <= {MW}, ramp_mw IS NULL AND input_ramp_mw IS NULL)",
            "ramp_mw is {ramp_mw}, but the input's is {input_ramp_mw}",
            when="NOT ignored AND rise_mw IS NOT NULL",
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
    "Prices differ across a border only where it is full toward the dearer zone, or where a ramp binds.",
    (
        _FLOWS.at_most(
            "congestion",
            "0",
            PRICE,
            "the price goes from {from_price} to {to_price}, though the border has room for more than {net_mw} MW",
            when=f"priced_alone IS NOT TRUE AND (ignored OR net_mw < capacity_mw - {MW}) IS NOT FALSE",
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
        _FLOWS.same("congestion_rent", "due_rent", money("due_rent"), "flow x the difference of prices x hours is"),
    ),
)

LIMITS_AFTER_RELIEF = Check(
    "flow_limits_after_bm_d1",
    "bm_d1",
    "After BM(D-1), and net of what is unresolved, every border is within its capacity, merged zones included.",
    (
        _RELIEVED.holds("copies = 1", "it should have one row in bm_d1_flows"),
        _RELIEVED.same("capacity_mw", "left_mw", MW, "the DAM had"),
        _RELIEVED.at_most("net_mw", "left_mw", MW, "the net flow is {net_mw} MW, and its limit {left_mw} MW"),
    ),
)
