"""Puts the workbook together: the summary with its charts, then a sheet for each table that has rows."""

from io import BytesIO
from typing import Any

import xlsxwriter

from market_io.analysis.digest import lead_sentence
from market_report import headline, series
from market_report.clock import clocks
from market_report.colours import zone_colours
from market_report.contents import Contents
from market_report.wording import long_range
from market_report.workbook import hourly, totals
from market_report.workbook.comparison import comparison_tables
from market_report.workbook.table import ALARM, CENTS, SOFT, WHOLE, Field, Page, SheetTable
from schemas.wording import counted

MOST_ZONES_CHARTED = 8
SUMMARY_COLUMNS, SUMMARY_LETTERS = 7, 110
CHART_PIXELS = {"width": 620, "height": 320}

# With the seven that `build` names itself, these make the fifteen sheets that a workbook has at most.
_SHEETS = {
    "Prices": hourly.dam_prices,
    "Imbalance prices": hourly.imbalance_prices,
    "Constraint costs": hourly.constraint_costs,
    "Imbalance costs": hourly.imbalance_costs,
    "Mandatory units": totals.mandatory_units,
    "Party bills": totals.party_bills,
    "Lines": totals.lines,
    "Elements": totals.binding_limits,
}


def build_workbook(contents: Contents, name: str, synthetic: bool) -> bytes:
    """Give the workbook's file. With two scenarios, every sheet but the comparison shows the first."""
    file = BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        _Builder(book, contents, synthetic).build(name)
    return file.getvalue()


class _Builder:
    def __init__(self, book: Any, contents: Contents, synthetic: bool) -> None:
        self._book, self._contents, self._scope, self._currency = book, contents, contents.main, contents.currency
        self._mark = " (synthetic data)" * synthetic

    def build(self, name: str) -> None:
        scope, currency = self._scope, self._currency
        summary = self._summary(name)
        if compared := self._contents.comparison or self._contents.sweep:
            self._sheet("Comparison", *comparison_tables(compared))
        days = totals.days(scope, currency)
        day_rows = self._sheet("Days", days)
        by_zone = series.zone_totals(scope)
        zones = [zone for _, zone in sorted(zip(by_zone["bought_mwh"], by_zone["zone"], strict=True), reverse=True)]
        hour_rows = self._sheet("Price by hour", hourly.price_profile(scope, zones, currency))
        for sheet, make in _SHEETS.items():
            self._sheet(sheet, make(scope, currency))
        self._sheet("Borders", totals.borders(scope, currency), totals.capacity_auction(scope, currency))
        self._sheet("Units", totals.units(scope, currency))
        self._sheet("Audit", *totals.audit(scope))

        charts = []
        if hour_rows:
            colours = dict(zone_colours(zones))
            lines = {column: colours[zone] for column, zone in enumerate(zones[:MOST_ZONES_CHARTED], 1)}
            title = f"Day-ahead price by hour of the day, {currency}/MWh"
            charts.append(self._chart("line", title, "Price by hour", hour_rows, lines))
        if hour_rows and len(day_rows) > 1:
            lines = days.columns_headed({"Mean price": "#0072B2"})
            charts.append(self._chart("line", f"Mean price by day, {currency}/MWh", "Days", day_rows, lines))
        if self._contents.shown["imbalance_prices"] and len(day_rows) > 1:
            lines = days.columns_headed({"Imbalance price": "#0072B2"})
            charts.append(self._chart("line", f"Imbalance price by day, {currency}/MWh", "Days", day_rows, lines))
        if self._contents.shown["balancing"]:
            title = f"Balancing costs by day, {currency}"
            bars = days.columns_headed({"Cost of constraints": "#E69F00", "Cost of imbalances": "#56B4E9"})
            charts.append(self._chart("column", title, "Days", day_rows, bars))
        for place, chart in enumerate(filter(None, charts)):
            below = place * (CHART_PIXELS["height"] + 12)
            summary.sheet.insert_chart(0, SUMMARY_COLUMNS + 1, chart, {"object_position": 2, "y_offset": below})

    def _summary(self, name: str) -> Page:
        contents, scope, currency = self._contents, self._scope, self._currency
        page, found = Page(self._book, "Summary"), contents.totals[0]
        page.line(name, bold=True, font_size=16)
        when = f"{long_range(scope.days[0], scope.days[-1])} · {counted(len(scope.days), 'day')}"
        page.line(f"{when} · scenario {scope.scenario} · {contents.timezone} time{self._mark}", font_color=SOFT)
        story = headline.story(
            scope, found, series.zone_totals(scope), series.border_totals(scope), clocks(scope), currency
        )
        page.paragraph(story, SUMMARY_COLUMNS, SUMMARY_LETTERS)
        if compared := contents.comparison or contents.sweep:
            page.paragraph(lead_sentence(compared), SUMMARY_COLUMNS, SUMMARY_LETTERS, bold=True)
        for caution in contents.cautions():
            page.paragraph(caution, SUMMARY_COLUMNS, SUMMARY_LETTERS, font_color=ALARM)
        page.row += 1
        figures = headline.figures(found, contents.shown, currency)
        rows = [
            (", ".join(filter(None, (figure.label, figure.unit))), figure.value if figure.unit else figure.text)
            for figure in figures
        ]
        body = page.table(SheetTable("Key figures", "", [Field("Figure"), Field("Value", WHOLE)], rows))
        for row, figure in zip(body, figures, strict=True):
            if figure.is_price and figure.value is not None:
                page.sheet.write_number(row, 1, figure.value, self._book.add_format({"num_format": CENTS}))
        by_operator = [totals.regulation_zones(scope, currency)] * contents.shown["balancing"]
        for table in (totals.zones(scope, currency), *by_operator):
            if table.rows:
                page.table(table)
        return page

    def _sheet(self, name: str, *tables: SheetTable) -> range:
        """Write those of the tables that have rows, and give the rows of the first one's body."""
        if not (filled := [table for table in tables if table.rows]):
            return range(0)
        page = Page(self._book, name)
        page.line(
            ("Comparison" if name == "Comparison" else f"Scenario {self._scope.scenario}") + self._mark, font_color=SOFT
        )
        bodies = [page.table(table, is_main=len(filled) == 1) for table in filled]
        return bodies[0]

    def _chart(self, kind: str, title: str, sheet: str, body: range, colours: dict[int, str]) -> Any:
        """Draw columns of a sheet's table, by their places, against its first. With none, there is no chart."""
        if not colours:
            return None
        chart = self._book.add_chart({"type": kind} | ({"subtype": "stacked"} if kind == "column" else {}))
        for column, colour in colours.items():
            look = {"line": {"color": colour, "width": 2}} if kind == "line" else {"fill": {"color": colour}, "gap": 40}
            chart.add_series(
                {
                    "name": [sheet, body.start - 1, column],
                    "categories": [sheet, body.start, 0, body.stop - 1, 0],
                    "values": [sheet, body.start, column, body.stop - 1, column],
                    **look,
                }
            )
        chart.set_title({"name": title + self._mark, "name_font": {"size": 11}})
        chart.set_legend({"position": "bottom"} if len(colours) > 1 or sheet != "Days" else {"none": True})
        chart.set_x_axis({"label_position": "low"} | ({"num_format": "d mmm yy"} if sheet == "Days" else {}))
        chart.set_y_axis({"num_format": WHOLE, "major_gridlines": {"visible": True, "line": {"color": "#E4E7EB"}}})
        chart.set_size(CHART_PIXELS)
        return chart
