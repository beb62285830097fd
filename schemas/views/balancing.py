"""Our imbalance prices beside the operator's."""

from schemas.table import PRICE, Table, column, period_column

MEASURES = ("imbalance_price", "price_short", "price_long")


class BalancingBacktest(Table, name="balancing_backtest", key=("period", "regulation_zone", "measure")):
    """Our imbalance, short and long prices beside the operator's, wherever both exist. A given price has no row."""

    period: int = period_column()
    regulation_zone: str = column("The regulation zone.")
    measure: str = column("`imbalance_price`, `price_short` or `price_long`.", isin=MEASURES)
    published: float = column("The operator's price; for a merged zone, the mean of those that have one.", PRICE)
    computed: float = column("Our price.", PRICE)
    error: float = column("Our price less the published one.", PRICE)


def _by_measure(imbalance_price: str, table: str) -> str:
    return (
        f"CASE measure WHEN 'imbalance_price' THEN {imbalance_price} "
        f"WHEN 'price_short' THEN {table}.price_short ELSE {table}.price_long END"
    )


_PUBLISHED = _by_measure("theirs.imbalance_price", "theirs")
_COMPUTED = _by_measure("CASE WHEN NOT ours.price_given THEN ours.price END", "ours")

# A published row names a zone, or a merged regulation zone itself.
QUERIES = {
    "balancing_backtest": f"""
        SELECT {{day}}, period, regulation_zone, measure, published, {_COMPUTED} AS computed,
               {_COMPUTED} - published AS error
        FROM (
            SELECT {{day}}, period, coalesce(regulation_zone, zone) AS regulation_zone, measure,
                   avg({_PUBLISHED}) AS published
            FROM {{input_published_prices}} theirs LEFT JOIN {{bm_d_zones}} zones USING ({{day}}, period, zone)
            CROSS JOIN (VALUES {", ".join(f"('{measure}')" for measure in MEASURES)}) measures(measure)
            WHERE {_PUBLISHED} IS NOT NULL
            GROUP BY {{day}}, period, coalesce(regulation_zone, zone), measure
        ) scored JOIN {{bm_d_results}} ours USING ({{day}}, period, regulation_zone)
        WHERE {_COMPUTED} IS NOT NULL""",
}
