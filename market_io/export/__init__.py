"""Writes the store's views to CSV, Parquet, a workbook or a DuckDB file."""

from market_io.export.exporter import FORMATS, Export, export_views

__all__ = ["FORMATS", "Export", "export_views"]
