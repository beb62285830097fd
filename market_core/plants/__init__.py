"""Sell orders built from plant data: capacities, costs and availability."""
