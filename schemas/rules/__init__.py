"""The settings that shape a result: a module for each table of `market.toml`."""
