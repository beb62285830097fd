"""`python -m market_core` compiles the kernel now, so that the first day does not wait for it."""

import pandas as pd

from market_core import clear_day_ahead

if __name__ == "__main__":
    # A ring of zones with a linear order reaches nearly all of it.
    orders = pd.DataFrame(
        {"zone": list("ABC"), "side": ["sell", "sell", "buy"], "price": [10, 20, 90], "price_end": [30, None, None]}
    )
    ring = pd.DataFrame({"from_zone": list("AAB"), "to_zone": list("BCC"), "capacity_mw": 80})
    clear_day_ahead(orders.assign(period=1, volume_mw=100), ring)
