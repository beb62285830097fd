"""Questions put to a market's stored results: why this number, how do scenarios differ, how close are the prices."""
