from tests.corruptions.edits import CENT, block, change, delete, nudge

CORRUPTIONS = {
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
}
