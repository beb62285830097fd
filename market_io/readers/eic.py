"""The EIC codes of Ukraine's and Europe's bidding zones."""

ZONES: dict[str, str] = {}
