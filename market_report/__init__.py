"""The HTML report: one file, which works offline."""

from market_report.report import write_report

__all__ = ["write_report"]
