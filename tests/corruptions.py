"""Ways to spoil the results of the worked days, as SQL in which {here} picks the day."""


def change(view, assignments, where="true"):
    return f"UPDATE {view} SET {assignments} WHERE {{here}} AND {where}"


def nudge(view, column, where="true", by=0.001):
    return change(view, f"{column} = {column} + {by}", where)


def delete(view, where="true"):
    return f"DELETE FROM {view} WHERE {{here}} AND {where}"


def double(view, where="true"):
    return f"INSERT INTO {view} SELECT * FROM {view} WHERE {{here}} AND {where}"


def order(name):
    return f"order_id = '{name}'"


def block(name):
    return f"block_id = '{name}'"


A, B, A_TO_B, UP, DOWN = "zone = 'A'", "zone = 'B'", "from_zone = 'A'", "direction = 'up'", "direction = 'down'"
CENT = 0.01
SUMMED = ("constraint_cost", "imbalance_cost", "net_constraint_cost", "net_imbalance_cost", "congestion_rent")

# By check: the market, what corrupts it, and words of the breach.
CORRUPTIONS = {
    "capacity_awards": [
        ("hourly", delete("capacity_awards", "bid_id = 'y'"), "do not match"),
        ("hourly", nudge("capacity_awards", "awarded_mw", "bid_id = 'x'"), "30.001 MW is awarded of 30"),
        ("hourly", change("capacity_awards", "awarded_mw = 5", "bid_id = 'y'"), "it wins at 1"),
        ("hourly", nudge("capacity_awards", "payment", by=CENT), "payment is"),
        ("hourly", delete("capacity_prices"), "the awards sum to 30"),
        ("hourly", change("input_contracts", "volume_mw = 50.001"), "contracts leave 29.999"),
    ],
    "orders_match_input": [
        ("hourly", delete("dam_orders", order("wind")), "not in dam_orders"),
        ("hourly", delete("input_orders", order("wind")), "not in the input"),
        ("hourly", double("dam_orders", order("wind")), "13 orders are stored for 12"),
        ("hourly", change("dam_orders", "zone = 'B'", order("wind")), "is not the input's"),
        ("hourly", change("dam_orders", "unit = 'other'", order("wind")), "is not the input's"),
        ("hourly", nudge("dam_orders", "volume_mw", order("wind")), "30.001 MW is on offer, of 30"),
        ("hourly", nudge("dam_orders", "volume_mw", order("wind"), -0.001), "the input has 30 MW"),
        ("hourly", nudge("dam_orders", "price", order("wind")), "price is 99.001"),
        ("hourly", change("input_exchange_rates", "rate = 2.001"), "the input gives 70.035"),
        ("hourly", nudge("dam_orders", "price_end", by=CENT), "not on the input's line"),
        ("hourly", change("dam_orders", "price = 499", order("city")), "does not fit the limits"),
        ("hourly", change("dam_prices", "price_cap = 98"), "does not fit the limits"),
        ("hourly", delete("input_reserves"), "its reserve takes 0"),
        ("hourly", nudge("input_reserves", "reserve_mw"), "its reserve takes 20.001"),
        ("merged", nudge("input_load", "forecast_mw"), "the forecast less positions"),
        ("blocks", change("dam_blocks", "shift_periods = 0"), "not in dam_orders"),
    ],
    "borders_match_input": [
        ("hourly", nudge("dam_flows", "capacity_mw", A_TO_B), "the input leaves 40"),
        ("hourly", delete("dam_flows"), "capacity_mw is missing"),
        ("ramped", change("dam_flows", "ramp_mw = NULL"), "ramp_mw is missing"),
        ("hourly", change("dam_flows", "ignored = true"), "is ignored exactly if"),
    ],
    "zone_balance": [
        ("hourly", delete("dam_prices", B), "one row in dam_prices"),
        ("hourly", double("dam_prices", B), "one row in dam_prices"),
        (
            "ramped",
            delete("dam_prices", f"period = 2 AND {A}") + ";" + delete("dam_orders", f"period = 2 AND {A}"),
            "1 of 2",
        ),
        ("hourly", nudge("dam_orders", "accepted_mw", order("twin1")), "flows and the fixed export take 50"),
        ("hourly", nudge("dam_flows", "flow_mw", A_TO_B, -0.001), "flows and the fixed export take"),
        ("hourly", change("dam_orders", "accepted_mw = 'nan'", order("twin1")), "sold - bought is nan"),
        *(
            ("hourly", nudge("dam_prices", column, A), f"{column} is")
            for column in ("sold_mw", "bought_mw", "net_position_mw", "unserved_mw", "export_mw")
        ),
    ],
    "flow_limits": [
        ("hourly", nudge("dam_flows", "flow_mw", A_TO_B), "the net flow is 40.001 MW, and its limit 40"),
        ("hourly", nudge("dam_flows", "flow_mw", by=5), "MW back"),
        ("hourly", delete("dam_flows", "from_zone = 'B'"), "missing"),
        ("hourly", change("dam_flows", "capacity_mw = -40.001", "from_zone = 'B'"), "its limit -40.001"),
    ],
    "ramp_limits": [
        ("ramped", nudge("dam_flows", "flow_mw", f"period = 2 AND {A_TO_B}"), "rises by 50.001"),
        (
            "ramped",
            change("dam_flows", "flow_mw = 121", f"period = 1 AND {A_TO_B}"),
            "B to A: the net flow rises by 51",
        ),
    ],
    "accepted_volumes": [
        ("hourly", nudge("dam_orders", "accepted_mw", order("base")), "100.001 MW is accepted of 100"),
        ("hourly", nudge("dam_orders", "accepted_mw", order("wind"), -0.001), "below its least, 0"),
        ("blocks", nudge("dam_orders", "accepted_mw", f"period = 1 AND {block('C')}", -0.001), "below its least, 5"),
        ("blocks", nudge("dam_orders", "accepted_mw", block("M")), "the ratio of M is 0.6"),
        ("blocks", delete("dam_blocks", block("K")), "the ratio of K is missing"),
    ],
    "price_limits": [
        ("hourly", nudge("dam_prices", "price_floor"), "price_floor is"),
        ("hourly", nudge("dam_prices", "price_cap"), "price_cap is"),
        (
            "short",
            change("dam_prices", "price_coupled = 500.001, price_unclipped = 500.001"),
            "within the limits is 500",
        ),
        ("hourly", nudge("dam_prices", "price_unclipped"), "with no ramp"),
        ("hourly", nudge("dam_prices", "price"), "dam.pricing chooses"),
        ("hourly", nudge("dam_prices", "price_low"), "outside its range"),
        ("hourly", nudge("dam_prices", "price_high", by=CENT), "dam.indeterminacy chooses"),
        ("hourly", change("dam_prices", "priced_alone = true"), "only the pairwise method"),
    ],
    "prices_fit_orders": [
        ("hourly", nudge("dam_prices", "price_unclipped", A), "in the money at 40.001"),
        ("hourly", nudge("dam_prices", "price_unclipped", A, -0.001), "out of the money at 39.999"),
        ("hourly", nudge("dam_orders", "accepted_mw", order("line"), -0.001), "order line: it is in the money"),
        ("hourly", nudge("dam_orders", "accepted_mw", order("wind")), "order wind: it is out of the money"),
        ("hourly", nudge("dam_orders", "accepted_mw", order("town"), -0.001), "order town: it is in the money"),
        (
            "blocks",
            nudge("dam_orders", "accepted_mw", f"period = 1 AND {block('C')}"),
            "order c: it is out of the money",
        ),
    ],
    "prices_fit_borders": [
        ("hourly", nudge("dam_flows", "capacity_mw", A_TO_B), "from 40 to 70"),
        ("hourly", change("dam_prices", "price_unclipped = 39.999", B), "B to A: the price goes"),
        ("merged", nudge("dam_prices", "price_unclipped", B), "from 10 to 10.001"),
        ("ramped", nudge("dam_flows", "ramp_price", "ramp_price > 0"), "the price goes"),
        ("ramped", nudge("dam_flows", "ramp_mw"), "does not bind"),
    ],
    "ties_shared": [
        ("hourly", nudge("dam_orders", "accepted_mw", order("twin2"), CENT), "pro rata"),
        ("short", nudge("dam_orders", "accepted_mw", order("b")), "price takers lack 50"),
    ],
    "block_terms": [
        ("blocks", delete("dam_blocks", block("E1")), "should be in dam_blocks"),
        ("blocks", delete("dam_orders", block("E1")), "should be in dam_blocks"),
        ("blocks", change("dam_blocks", "parent_id = NULL"), "not the input's"),
        ("blocks", change("dam_blocks", "ratio = 0.499", block("M")), "0.499 is not allowed"),
        ("blocks", change("dam_blocks", "ratio = 0.9", block("F")), "0.9 is not allowed"),
        ("blocks", change("dam_blocks", "ratio = 0", block("P")), "its parent's 0"),
        ("blocks", change("dam_blocks", "ratio = 1", block("E1")), "group G sum to 2"),
        ("blocks", change("dam_blocks", "shift_periods = 1", block("K")), "it moved by 1"),
        ("blocks", change("dam_blocks", "status = 'rejected'", block("K")), "it is rejected with a ratio of 1"),
    ],
    "blocks_lose_no_money": [
        ("blocks", change("dam_orders", "price = 60.001", block("K")), "P: with its accepted descendants"),
        (
            "blocks",
            change("dam_orders", "price = CASE block_id WHEN 'K' THEN 70.001 ELSE 0 END", "block_id IN ('K', 'P')"),
            "K: with",
        ),
        ("blocks", change("dam_blocks", "fixed_cost = 275.01", block("C")), "C: with its accepted descendants"),
        ("blocks", nudge("dam_blocks", "surplus", block("K"), CENT), "its rows give 2500"),
        ("blocks", nudge("dam_prices", "price_unclipped", "period = 3"), "nothing holds it at a ratio of 0.6"),
    ],
    "order_payments": [
        ("hourly", nudge("dam_orders", "payment", order("base"), CENT), "price x volume x hours is 2000"),
        ("hourly", change("dam_orders", "payment = 400", order("chp")), "price x volume x hours is 50"),
    ],
    "money_balance": [
        ("hourly", nudge("dam_prices", "export_mw", A, CENT), "buyers pay 7200"),
        ("hourly", nudge("dam_flows", "congestion_rent", A_TO_B, CENT), "congestion_rent is 600.01"),
    ],
    "mandatory_covers_needs": [
        ("hourly", delete("mandatory_units", order("gas")), "0 MW is held as must-run"),
        ("hourly", delete("input_must_run"), "the input asks for 0"),
        ("hourly", nudge("input_requirements", "min_output_mw"), "10 MW is mandatory, of 10.001 MW required"),
        ("hourly", nudge("input_units", "min_mw"), "0 units run, of 1"),
        ("hourly", change("mandatory_units", "volume_mw = 30.001", order("oil")), "of 30 MW on offer"),
        ("hourly", nudge("mandatory_units", "accepted_in_dam_mw", order("gas")), "but should be 0"),
    ],
    "bm_d1_balance": [
        *(
            ("hourly", nudge(view, column), f"{column} is")
            for view in ("bm_d1_results", "bm_d1_zones")
            for column in ("up_mw", "down_mw")
        ),
        ("hourly", nudge("bm_d1_results", "unresolved_mw", "regulation_zone = 'A'"), "0.001 MW over all zones"),
        ("hourly", nudge("bm_d1_zones", "unresolved_mw", A), "its zones sum to 0.001"),
        ("hourly", delete("bm_d1_results", "regulation_zone = 'B'"), "up_mw is missing"),
        ("hourly", delete("bm_d1_zones", B), "up_mw is missing"),
        ("hourly", change("bm_d1_zones", "regulation_zone = 'A'"), "should be B"),
        ("merged", nudge("bm_d1_flows", "flow_mw", A_TO_B, -0.001), "flows take"),
    ],
    "flow_limits_after_bm_d1": [
        ("merged", nudge("bm_d1_flows", "flow_mw", A_TO_B), "the net flow is 50.001 MW"),
        ("merged", nudge("bm_d1_flows", "capacity_mw"), "the DAM had 50"),
        ("merged", delete("bm_d1_flows"), "one row in bm_d1_flows"),
    ],
    "mandatory_runs": [
        ("hourly", delete("bm_d1_activations", order("gas")), "0 MW runs after BM(D-1)"),
        ("hourly", nudge("bm_d1_activations", "volume_mw", order("oil"), -0.001), "9.999 MW runs after BM(D-1)"),
        (
            "hourly",
            change("bm_d_activations", "order_id = 'gas', unit = 'gas', zone = 'A'", DOWN),
            "10 MW runs after BM(D)",
        ),
        (
            "merged",
            "INSERT INTO bm_d_activations SELECT * REPLACE ('down' AS direction, 1 AS volume_mw) "
            f"FROM bm_d1_activations WHERE {{here}} AND {UP}",
            "149 MW runs after BM(D), but 150",
        ),
    ],
    "activations_within_offers": [
        ("hourly", change("bm_d1_activations", "volume_mw = 50.001", order("gas")), "BM(D-1) leaves it at 50.001"),
        ("hourly", change("bm_d_activations", "volume_mw = 80.001", DOWN), "BM(D) leaves it at -0.001"),
        ("hourly", change("bm_d_activations", "order_id = 'ghost'", DOWN), "of missing MW"),
        ("hourly", change("input_units", "unit = 'twin1'", "unit = 'wind'"), "makes no balancing offers"),
    ],
    "bm_d_balance": [
        *(
            ("hourly", nudge("bm_d_results", column), f"{column} is")
            for column in ("up_mw", "down_mw", "imbalance_mw", "need_mw")
        ),
        ("hourly", nudge("bm_d_results", "unresolved_mw"), "but the need is"),
        ("hourly", nudge("input_load", "actual_mw", A), "but the need is 15.001"),
        ("hourly", delete("bm_d_results", "regulation_zone = 'B'"), "missing"),
    ],
    "balancing_payments": [
        ("hourly", change("bm_d_activations", "regulation_zone = 'A'"), "should be B"),
        ("hourly", nudge("bm_d1_activations", "price", order("gas")), "its price is 90.001"),
        ("hourly", nudge("bm_d1_activations", "payment", order("gas"), CENT), "its price and volume give 900"),
        ("hourly", nudge("bm_d_activations", "payment", DOWN, CENT), "its price and volume give 35"),
        ("hourly", nudge("bm_d_activations", "payment", UP, CENT), "the dearest offer taken is at 40"),
        ("hourly", nudge("bm_d_activations", "refund", DOWN, CENT), "what it was paid for that volume is 350"),
        *(
            ("hourly", nudge("bm_d_results", column, by=CENT), f"BM(D): {column} is")
            for column in ("up_cost", "compensation", "refund", "cost", "price_short", "price_long")
        ),
    ],
    "schedule_adds_up": [
        ("hourly", delete("final_schedule", "unit = 'wind'"), "one row in final_schedule"),
        ("hourly", delete("final_schedule", "unit = 'lake'"), "one row in final_schedule"),
        ("hourly", double("final_schedule", "unit = 'wind'"), "one row in final_schedule"),
        ("hourly", nudge("final_schedule", "final_mw", "unit = 'coal'"), "final_mw is"),
        *(
            (
                "hourly",
                change("final_schedule", f"{name} = {name} + 0.001, final_mw = final_mw + 0.001", "unit = 'coal'"),
                f"{name} is",
            )
            for name in ("position_mw", "dam_mw", "bm_d1_mw", "bm_d_mw")
        ),
        (
            "hourly",
            change("final_schedule", "unit = translate(unit, '12', '21')", "unit LIKE 'twin%'"),
            "dam_mw is",
        ),
    ],
    "settlement_adds_up": [
        ("hourly", delete("settlement", "unit = 'wind'"), "one row in settlement"),
        ("hourly", nudge("settlement", "net", "unit = 'coal'", CENT), "net is"),
        *(
            (
                "hourly",
                change("settlement", f"{name} = {name} + 0.01, net = net {sign} 0.01", "unit = 'coal'"),
                f"{name} is",
            )
            for name, sign in (("dam_receipt", "+"), ("up_payment", "+"), ("compensation", "+"), ("refund", "-"))
        ),
    ],
    "summary_adds_up": [
        ("hourly", delete("daily_summary"), "welfare is missing"),
        ("blocks", nudge("dam_summary", "welfare", by=CENT), "dam_welfare is"),
        *(
            ("hourly", nudge("daily_summary", name, by=CENT), f"The day: {name} is")
            for name in (*SUMMED, "welfare", "buyer_surplus", "seller_surplus", "export_value")
        ),
        *(
            ("hourly", nudge("daily_summary", name), f"{name} is")
            for name in ("traded_mwh", "consumed_mwh", "mean_price", "tariff_per_mwh")
        ),
    ],
}
