"""Gathers what a report holds from the store's public views."""

import logging
from collections.abc import Callable, Collection
from datetime import date
from typing import Any

from market_io.analysis.compare import Comparison, compare_scenarios
from market_io.analysis.digest import lead_sentence
from market_io.analysis.scope import count_days, published_days
from market_io.analysis.sweep import SweepComparison, compare_sweep
from market_io.store.connection import Connection
from market_report import headline, series, tables
from market_report.choice import detail_days
from market_report.clock import clocks
from market_report.colours import technology_colours, zone_colours
from market_report.comparison import comparison_data, sweep_data
from market_report.detail import day_detail
from market_report.document import pack
from market_report.network import place_zones
from market_report.scope import Scope
from market_report.sections import ReportSection
from market_report.sections.regions import region_members
from schemas.calendar import every_day
from schemas.discovery import declared_in
from schemas.errors import RynokError
from schemas.sweeps import Sweep
from schemas.wording import describe_days

# With Plotly's 5 MB, this keeps a report under 25 MB.
MOST_DATA_BYTES = 18_000_000
_PARTS = ("dam", "borders", "network", "balancing", "imbalance_prices", "auction")
_log = logging.getLogger("rynok")


class Contents:
    """One scenario over a range of days, or two over the days that both have, or one and a sweep's response."""

    def __init__(
        self, connection: Connection, scenario: str, compare: str | Sweep | None, first: date | None, last: date | None
    ) -> None:
        self.first, self.last = first, last
        self.comparison: Comparison | None = None
        self.sweep: SweepComparison | None = None
        if compare is None:
            names, days = [scenario], published_days(connection, scenario, first, last)
        elif isinstance(compare, Sweep):
            self.sweep = compare_sweep(connection, scenario, compare, first, last)
            names, days = [scenario], self.sweep.days
        else:
            self.comparison = compare_scenarios(connection, scenario, compare, first, last)
            names, days = [scenario, compare], self.comparison.days
        self.scopes = [Scope(connection, name, tuple(days)) for name in names]
        self.main = self.scopes[0]
        self.currency, self.timezone = self._only("currency"), self._only("timezone")
        self.totals = [headline.totals(scope) for scope in self.scopes]
        self.shown = {part: any(found[part] for found in self.totals) for part in _PARTS}
        declared: list[ReportSection] = declared_in("market_report.sections", "SECTION")
        self.sections = [section for section in declared if any(map(section.is_present, self.scopes))]

    def for_page(self, asked: Collection[date] | None, progress: Callable[[int, int], None] | None) -> dict[str, Any]:
        """Give the template's context. `asked` are the days to detail; None leaves the choice to the report."""
        wanted = detail_days(self.main, asked)
        overviews = [self._overview(scope) for scope in self.scopes]
        packed = {"overview": pack(overviews)}
        if self.comparison:
            packed["comparison"] = pack(comparison_data(self.comparison))
        if self.sweep:
            packed["sweep"] = pack(sweep_data(self.sweep))
        detailed = self._add_days(packed, wanted, progress, limited=asked is None)
        packed["market"] = pack(self._market(overviews, detailed))
        first = overviews[0]
        return {
            "packed": packed,
            "scenarios": [scope.scenario for scope in self.scopes],
            "days": self.main.days,
            "detailed": sorted(detailed.items()),
            "currency": self.currency,
            "timezone": self.timezone,
            "shown": self.shown,
            "own_sections": self.sections,
            "zone_count": len(first["zones"]["zone"]),
            "figures": [
                {figure.key: figure for figure in headline.figures(f, self.shown, self.currency)} for f in self.totals
            ],
            "sweep": self.sweep,
            "story": lead_sentence(compared)
            if (compared := self.comparison or self.sweep)
            else headline.story(
                self.main, self.totals[0], first["zones"], first["borders"], first["clocks"], self.currency
            ),
            "cautions": self.cautions(),
        }

    def _only(self, column: str) -> str:
        found = self.main.columns(f"SELECT DISTINCT {column} FROM {self.main.view('days')} ORDER BY 1")[column]
        if len(found) > 1:
            raise RynokError(
                f"These days are stored with more than one {column}: {' and '.join(found)}. "
                "Run them all again, or report a range that has one."
            )
        return str(found[0])

    def _overview(self, scope: Scope) -> dict[str, Any]:
        zones = series.zone_totals(scope)
        return {
            "clocks": clocks(scope),
            "time": series.over_time(scope),
            "heat": series.heat(scope, len(zones["zone"])),
            "zones": zones,
            "borders": series.border_totals(scope),
            "auctions": series.auction_totals(scope),
            "costs": series.balancing_costs(scope),
            "ledgers": tables.ledgers(scope),
            "audit": tables.audit(scope),
            **{section.name: section.overview(scope) for section in self.sections},
        }

    def _detail(self, scope: Scope) -> dict[str, Any]:
        own = {section.name: section.detail(scope) for section in self.sections}
        return day_detail(scope, balancing=self.shown["balancing"]) | own

    def _add_days(
        self,
        packed: dict[str, str],
        wanted: dict[date, list[str]],
        progress: Callable[[int, int], None] | None,
        *,
        limited: bool,
    ) -> dict[date, list[str]]:
        """Pack the wanted days; if `limited`, the first and then as many as fit. Give those packed."""
        detailed: dict[date, list[str]] = {}
        size, day_size = sum(map(len, packed.values())), 0
        for day, reasons in wanted.items():
            if limited and detailed and size + 1.1 * day_size > MOST_DATA_BYTES:
                break
            text = pack([self._detail(scope.on(day)) for scope in self.scopes])
            if limited and detailed and size + len(text) > MOST_DATA_BYTES:
                break
            packed[str(day)], detailed[day] = text, reasons
            size, day_size = size + len(text), len(text)
            if progress:
                progress(len(detailed), len(wanted))
        if len(detailed) < len(wanted):
            _log.info(
                "To keep the file small, detail covers %s. --detail chooses others.", count_days(sorted(detailed))
            )
        if size > MOST_DATA_BYTES:
            _log.warning("This report is large, and may open slowly. Fewer days, or fewer with --detail, shrink it.")
        return detailed

    def _market(self, overviews: list[dict[str, Any]], detailed: dict[date, list[str]]) -> dict[str, Any]:
        balanced = (scope.columns(f"SELECT DISTINCT zone FROM {scope.view('bm_d_zones')}") for scope in self.scopes)
        zones = sorted({zone for own in (*balanced, *(own["zones"] for own in overviews)) for zone in own["zone"]})
        pairs = [pair for own in overviews for pair in zip(own["borders"]["a"], own["borders"]["b"], strict=True)]
        # Colours are dealt over the whole store, so that they hold from one report to the next.
        stored = self.main.columns(
            "SELECT zone FROM dam_prices UNION SELECT from_zone FROM capacity_prices "
            "UNION SELECT to_zone FROM capacity_prices UNION SELECT zone FROM bm_d_zones"
        )
        members = {pair for scope in self.scopes for pair in region_members(scope)}
        places, hubs = place_zones(zones, pairs, sorted(members))
        kinds = self.main.columns("SELECT DISTINCT technology FROM input_units WHERE technology IS NOT NULL")
        return {
            "scenarios": [scope.scenario for scope in self.scopes],
            "currency": self.currency,
            "detailed": [str(day) for day in detailed],
            "places": places,
            "hubs": hubs,
            "borders": list(dict.fromkeys(pairs)),
            "zone_colours": zone_colours(stored["zone"]),
            "technology_colours": technology_colours(kinds["technology"]),
        }

    def cautions(self) -> list[str]:
        """Say what a reader must know before trusting the totals."""
        days = self.main.days
        first, last = self.first or days[0], self.last or days[-1]
        every = set(every_day(first, last))
        listed = list(compared.notes) if (compared := self.comparison or self.sweep) else []
        if missing := sorted(every - set(days)):
            listed.append(f"These days are left out, for want of published results: {describe_days(missing)}.")
        for scope, found in zip(self.scopes, self.totals, strict=True):
            listed += [f"{scope.scenario}: " * bool(self.comparison) + text for text in headline.cautions(found)]
        return listed
