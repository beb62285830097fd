"""The mathematics of the market."""
