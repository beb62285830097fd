"""Readers for users' files, the DuckDB store, its audit, and exports."""
