"""The workbook's comparison of two scenarios, or of a sweep's members."""

import pandas as pd

from market_io.analysis.compare import Comparison
from market_io.analysis.digest import dearest_lines, main_changes
from market_io.analysis.sweep import SweepComparison
from market_report.workbook.table import CENTS, TEXT, WHOLE, Field, SheetTable


def comparison_tables(comparison: Comparison | SweepComparison) -> list[SheetTable]:
    """Give the changes that matter, and the units that gain or lose most."""
    a, b, currency = comparison.a, comparison.b, comparison.currency
    tables = [_of_frame(f"{b} against {a}", f"A change is {b} less {a}.", main_changes(comparison), CENTS)]
    if isinstance(comparison, Comparison):
        headers = {
            "unit": "Unit",
            "zone": "Zone",
            "surplus_change": f"Change in surplus, {currency}",
            "net_change": f"Change in net receipt, {currency}",
            "energy_mwh_change": "Change in energy, MWh",
        }
        units = comparison.units[list(headers)].rename(columns=headers)
        tables.append(_of_frame("Units that gain and lose most", "", units, WHOLE))
        tables.append(_of_frame("Lines that cause the most redispatch", "", dearest_lines(comparison), WHOLE))
    return tables


def _of_frame(title: str, note: str, frame: pd.DataFrame, number_format: str) -> SheetTable:
    fields = [Field(str(name), number_format if column.dtype.kind in "fi" else TEXT) for name, column in frame.items()]
    return SheetTable(title, note, fields, list(frame.itertuples(index=False)))
