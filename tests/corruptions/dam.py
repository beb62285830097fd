from tests.corruptions.edits import A_TO_B, CENT, A, B, block, change, delete, double, nudge, order

CORRUPTIONS = {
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
        ("short", nudge("dam_prices", "price_unclipped"), "on plain borders"),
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
    "order_payments": [
        ("hourly", nudge("dam_orders", "payment", order("base"), CENT), "price x volume x hours is 2000"),
        ("hourly", change("dam_orders", "payment = 400", order("chp")), "price x volume x hours is 50"),
    ],
    "money_balance": [
        ("hourly", nudge("dam_prices", "export_mw", A, CENT), "buyers pay 7200"),
        ("hourly", nudge("dam_flows", "congestion_rent", A_TO_B, CENT), "congestion_rent is 600.01"),
    ],
}
