"""Writes the report of a market folder."""

from collections.abc import Callable, Collection
from datetime import date
from pathlib import Path

from schemas.errors import SettingsError

REPORTS_FOLDER = "reports"


def write_report(
    folder: Path | str,
    first: date | None = None,
    last: date | None = None,
    *,
    scenario: str = "base",
    compare: str | None = None,
    detail: Collection[date] | None = None,
    out: Path | str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Path:
    """Write the report on the published days from `first` to `last`, and give its path.

    It is one self-contained HTML file, or a workbook if `out` ends in `.xlsx`.

    Args:
        folder: The market folder.
        first: The first day; None leaves that end open.
        last: The last day; None leaves that end open.
        scenario: The scenario to show.
        compare: A second scenario or a sweep. Changes are that one less `scenario`.
        detail: The days whose curves and merit orders to include: by default all of a short range, and the notable
            days of a long one.
        out: A file or an existing folder; by default the market's `reports/`.
        progress: Is told the days detailed so far, and in all.
    """
    from importlib.metadata import version

    from market_io.analysis.identity import identify_market
    from market_io.analysis.sweep import find_sweep
    from market_io.export.targets import refuse_protected
    from market_io.store import read_store
    from market_report.contents import Contents
    from market_report.document import render, save

    folder = Path(folder)
    if compare == scenario:
        raise SettingsError(f"There is nothing to compare: both scenarios are {scenario}. Name another.")
    path = folder / REPORTS_FOLDER if out is None else Path(out)
    ending = "" if path.is_dir() else path.suffix.lower()
    if ending == ".xlsx" and detail is not None:
        raise SettingsError("A workbook has no curves or merit orders, so --detail has no effect. Leave it out.")
    name, synthetic = identify_market(folder)
    with read_store(folder) as connection:
        sweep = None if compare is None else find_sweep(connection, folder, compare)
        contents = Contents(connection, scenario, sweep or compare, first, last)
        if out is None or path.is_dir():
            path /= _file_name(scenario, compare, contents.main.days[0], contents.main.days[-1])
        refuse_protected(folder, [path])
        if ending == ".xlsx":
            from market_report.workbook.book import build_workbook

            written = build_workbook(contents, name, synthetic)
        else:
            page = render(
                **contents.for_page(detail, progress), name=name, synthetic=synthetic, release=version("rynok")
            )
            written = page.encode("utf-8", errors="replace")
    save(path, written)
    return path


def _file_name(scenario: str, compare: str | None, first: date, last: date) -> str:
    scenarios = scenario if compare is None else f"{scenario}_vs_{compare}"
    return f"{scenarios}_{first}.html" if first == last else f"{scenarios}_{first}_{last}.html"
