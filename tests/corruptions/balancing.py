from tests.corruptions.edits import A_TO_B, CENT, DOWN, SUMMED, UP, A, B, change, delete, double, nudge, order

CORRUPTIONS = {
    "capacity_awards": [
        ("hourly", delete("capacity_awards", "bid_id = 'y'"), "do not match"),
        ("hourly", nudge("capacity_awards", "awarded_mw", "bid_id = 'x'"), "30.001 MW is awarded of 30"),
        ("hourly", change("capacity_awards", "awarded_mw = 5", "bid_id = 'y'"), "it wins at 1"),
        ("hourly", nudge("capacity_awards", "payment", by=CENT), "payment is"),
        ("hourly", delete("capacity_prices"), "the awards sum to 30"),
        ("hourly", change("input_contracts", "volume_mw = 50.001"), "contracts leave 29.999"),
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
            "INSERT INTO bm_d_activations BY NAME SELECT * REPLACE ('down' AS direction, 1 AS volume_mw) "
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
        ("hourly", nudge("bm_d_activations", "refund", DOWN, CENT), "what is due for that volume is 350"),
        *(
            ("hourly", nudge("bm_d_results", column, by=CENT), f"BM(D): {column} is")
            for column in ("up_cost", "compensation", "refund", "cost")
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
