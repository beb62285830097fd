"""BM(D-1) on the grid: make each period secure, and record why and at what prices."""

from dataclasses import replace

import numpy as np
import pandas as pd

from market_core.arrays import TOLERANCE_MW, Floats, Ints, sum_by, tidy_mw
from market_core.grid import aims
from market_core.grid.aims import ORDER_VALUE, PeriodMoves
from market_core.grid.causes import NO_LIMIT, Causes
from market_core.grid.choices import Choices
from market_core.grid.day import GridDay
from market_core.grid.exchanges import Exchanges
from market_core.grid.frames import ConstraintGrid
from market_core.grid.model import name_some
from market_core.grid.records import Records, angles, describe_overloads, element_columns, overload_mw, worst_outage
from market_core.grid.security import SECURE_MW, Limits, Security
from market_core.tables.frames import build_frame
from market_core.tables.labels import as_text, decode
from market_core.wording import describe_mw, describe_periods
from schemas.errors import MarketError


class Redispatch:
    """The grid's step of BM(D-1), for one day. `run` it once, and then ask for its `frames` and `warnings`."""

    def __init__(self, on_grid: GridDay, regulation_zone: Ints) -> None:
        self.on_grid, self.grid, self.exchanges = on_grid, on_grid.grid, Exchanges(on_grid)
        self._no_choices = on_grid.no_choices(regulation_zone)
        grid, day = self.grid, on_grid.day
        names = dict.fromkeys(("line", "outage", "worst_outage", "dam_worst_outage"), grid.lines)
        names |= dict.fromkeys(("node", "from_node", "to_node"), grid.nodes.names)
        names |= {"section": grid.sections, "zone": as_text(grid.nodes.zones), "order_id": day.order_id}
        tables = ("bm_d1_lines", "bm_d1_sections", "bm_d1_nodes", "node_prices", "grid_limits", "grid_duals")
        self._records = {table: Records(table, names | {"unit": day.unit}) for table in (*tables, "grid_moves")}
        self._passed_over = np.zeros(grid.in_service.shape, dtype=bool)
        self._unbalanced_mw = np.zeros((len(grid.periods), len(grid.nodes)))

    def run(
        self, offers: pd.DataFrame, level_mw: Floats, change_mw: Floats, routed_mw: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Move offers in each period that is not secure.

        Args:
            offers: The table of offers after step 3.
            level_mw: The level of each order and position then.
            change_mw: By cell, what steps 1 to 3 added to the zone's net position, unresolved volume included.
            routed_mw: The flows of step 3, over the borders of `exchanges.open_borders`.

        Returns:
            The volume taken of each offer; each border's net flow by period; and by cell, the change in export that
            lines carry where the market has no border.
        """
        on_grid, exchanges, change_mw = self.on_grid, self.exchanges, self.on_grid.by_zone(change_mw)
        off_grid_mw = exchanges.off_grid_flows(change_mw, routed_mw)
        export_mw = exchanges.export_mw(change_mw, off_grid_mw)
        dam_mw = on_grid.injections(on_grid.day.accepted_mw, exchanges.dam_export_mw)
        start_mw = on_grid.injections(level_mw, export_mw)
        placed = on_grid.place_offers(offers, self.grid.nodes.in_grid, held_to_zone_price=True)
        taken_mw, watched, order = np.zeros(len(offers)), Limits.none(), offers["row"].to_numpy()
        for at, rows in enumerate(placed.rows):
            security, choices = self.grid.security(at), replace(self._no_choices, offers=placed.of_day[rows])
            dam, self._unbalanced_mw[at] = self._flows(security, dam_mw[at])
            unmoved = np.array_equal(start_mw[at], dam_mw[at])
            start, unbalanced_mw = (dam, self._unbalanced_mw[at]) if unmoved else self._flows(security, start_mw[at])
            final, shadow_price = start, np.zeros(len(security.max_mw))
            broken = start.loading.broken(SECURE_MW)
            if len(broken) or np.abs(unbalanced_mw).sum() > SECURE_MW:
                # What bound the period before is likely to bind again.
                watched = broken + security.applying(watched).without(broken)
                final = self._redispatch(at, security, start_mw[at], choices, watched)
                taken_mw[rows], watched = tidy_mw(final.taken_mw, TOLERANCE_MW), final.binding
                rise_mw = taken_mw[rows] * choices.offers.sign
                export_mw[at] += sum_by(choices.offers.zone, rise_mw, export_mw.shape[1])
                self._record_causes(at, Causes(security, start, final), order[rows], rise_mw)
                duals = final.duals[ORDER_VALUE]
                shadow_price = sum_by(duals.limits.element, duals.shadow, len(shadow_price))
            self._record_flows(at, dam, final, shadow_price)
            self._record_nodes(at, dam, final)
            self._passed_over[at, security.trips.passed_over] = True
        return taken_mw, *exchanges.border_flows(export_mw, off_grid_mw)

    def _flows(self, security: Security, injection_mw: Floats) -> tuple[PeriodMoves, Floats]:
        unbalanced_mw = self.grid.unbalanced_mw(security.topology, injection_mw)
        return aims.steer_links(security, injection_mw - unbalanced_mw, self._no_choices), unbalanced_mw

    def _redispatch(
        self, at: int, security: Security, injection_mw: Floats, choices: Choices, watched: Limits
    ) -> PeriodMoves:
        topology = security.topology
        unbalanced_mw = self.grid.unbalanced_mw(topology, injection_mw)
        if np.abs(unbalanced_mw).sum() <= SECURE_MW:  # rounding, which no offer should have to make up
            injection_mw = injection_mw - unbalanced_mw
        try:
            return aims.redispatch(security, injection_mw, choices, watched)
        except aims.ImbalanceError:
            part, surplus_mw = aims.hardest_part(topology, injection_mw, choices)
            nodes = name_some(self.grid.nodes.names, np.flatnonzero(topology.part == part), "node")
            raise MarketError(
                f"Period {self.grid.periods[at]}: the part of the grid with {nodes} cannot balance. It is "
                f"{describe_mw(abs(surplus_mw))} {'in surplus' if surplus_mw > 0 else 'short'}, no line in service "
                "joins it to the rest, and the offers cannot make that up. Add the line that is missing, or correct "
                "`in_service`, `load_share`, the units' nodes or the border's capacity."
            ) from None

    def _record_flows(self, at: int, dam: PeriodMoves, final: PeriodMoves, shadow_price: Floats) -> None:
        grid, security = self.grid, final.loading.security
        lines, sections = np.flatnonzero(grid.in_service[at]), len(grid.lines) + np.arange(len(grid.sections))
        by_element = {
            "dam_flow_mw": dam.loading.flow_mw,
            "dam_overload_mw": overload_mw(dam.loading),
            "bm_d1_flow_mw": final.loading.flow_mw,
            "overload_mw": overload_mw(final.loading),
            "shadow_price": shadow_price,
        }
        by_line = by_element | {"from_node": grid.start[at], "to_node": grid.end[at], "limit_mw": security.max_mw}
        by_line["emergency_limit_mw"] = security.emergency_mw
        by_line["dam_worst_outage"], by_line["dam_outage_flow_mw"] = worst_outage(dam.loading)
        by_line["worst_outage"], by_line["outage_flow_mw"] = worst_outage(final.loading)
        by_section = by_element | {"max_mw": security.max_mw, "min_mw": security.min_mw}
        self._add("bm_d1_lines", at, line=lines, **{name: values[lines] for name, values in by_line.items()})
        by_section = {name: values[sections] for name, values in by_section.items()}
        self._add("bm_d1_sections", at, section=sections - len(grid.lines), **by_section)

    def _record_nodes(self, at: int, dam: PeriodMoves, final: PeriodMoves) -> None:
        zone, node = self.grid.nodes.zone, np.arange(len(self.grid.nodes))
        self._add(
            "bm_d1_nodes",
            at,
            node=node,
            dam_unbalanced_mw=self._unbalanced_mw[at],
            dam_injection_mw=dam.injection_mw,
            dam_angle=angles(dam),
            injection_mw=final.injection_mw,
            angle=angles(final),
        )
        price = self.on_grid.coupled_price[at, zone]
        for aim, duals in final.duals.items():
            by_grid, by_zone = duals.by_node(), duals.regulation_zone[self._no_choices.regulation_zone[zone]]
            self._add("grid_duals", at, aim=aim, node=node, by_grid=by_grid, by_zone=by_zone)
            if aim == ORDER_VALUE and (final.taken_mw > TOLERANCE_MW).any():
                price = (price + by_grid + by_zone).round(9)
        self._add("node_prices", at, node=node, zone=zone, price=price)

    def _record_causes(self, at: int, causes: Causes, order: Ints, rise_mw: Floats) -> None:
        limits, on_grid = causes.limits, self.on_grid
        named = element_columns(self.grid, limits.element) | {"outage": limits.tripped}
        self._add("grid_limits", at, sign=limits.direction, **named, **causes.figures, cost=0, net_cost=0)
        moved, place = np.unique(order[rise_mw != 0], return_inverse=True)
        rise_mw, node, zone = sum_by(place, rise_mw[rise_mw != 0], len(moved)), on_grid.node[moved], on_grid.zone[moved]
        limit, relief_mw = causes.relieved(self.grid.nodes, node, zone, rise_mw)
        named = {name: np.append(values, NO_LIMIT)[limit] for name, values in named.items()}
        whose = {"order_id": moved, "unit": moved, "zone": zone, "node": node}
        self._add("grid_moves", at, **whose, rise_mw=rise_mw, **named, relief_mw=relief_mw)

    def _add(self, table: str, at: int, **columns: np.ndarray | int) -> None:
        self._records[table].add(period=self.grid.periods[at], **columns)

    def frames(self, held_mw: Floats, cost: Floats, refund: Floats) -> ConstraintGrid:
        """Make the tables.

        Args:
            held_mw: The net volume of each order and position that relief has made mandatory.
            cost: What the redispatch added to the cost of each regulation zone, period by period.
            refund: What it added to their refunds.
        """
        lines, sections, nodes, prices, limits, duals, moves = (records.frame() for records in self._records.values())
        at = np.searchsorted(self.grid.periods, limits["period"].to_numpy())
        for name, money in (("cost", cost), ("net_cost", cost - refund)):
            limits[name] = limits["cost_share"] * money.reshape(len(self.grid.periods), -1).sum(axis=1)[at] + 0.0
        volume_mw = tidy_mw(np.minimum(held_mw[self.on_grid.day.rows_of(moves)], moves["rise_mw"].to_numpy()))
        loaded = moves[volume_mw > TOLERANCE_MW]
        mandatory = build_frame(
            period=loaded["period"].to_numpy(),
            order_id=as_text(loaded["order_id"]),
            reason=decode(["grid"], np.zeros(len(loaded), dtype=np.int64)),
            **{name: as_text(loaded[name]) for name in ("zone", "unit")},
            volume_mw=volume_mw[volume_mw > TOLERANCE_MW],
            accepted_in_dam_mw=np.zeros(len(loaded)),
            **{name: as_text(loaded[name]) for name in ("line", "section", "outage")},
        )
        return ConstraintGrid(lines, sections, nodes, prices, limits, duals, moves, mandatory)

    def warnings(self, frames: ConstraintGrid) -> list[str]:
        """Say what was left overloaded or passed over, and what had no place on the grid."""
        on_grid, grid, day = self.on_grid, self.grid, self.on_grid.day
        sells = day.is_sell & ~day.is_resale & (day.order_curves.volume_mw > 0)
        warnings = [
            *describe_overloads(frames.line_flows, frames.section_flows),
            *on_grid.describe_unplaced("sell volume", day.unit.filter(sells), on_grid.zone[sells], on_grid.node[sells]),
            *self.exchanges.warnings,
            *(
                f"Zone {zone} has nodes but no orders or borders on this day, so power only passes through it."
                for zone in grid.nodes.zones[len(day.zone_map.zones) :]
            ),
        ]
        if self._passed_over.any():
            lines = name_some(grid.lines, np.flatnonzero(self._passed_over.any(axis=0)), "line")
            periods = describe_periods(grid.periods[self._passed_over.any(axis=1)])
            warnings.append(f"A trip that would split the grid is passed over: {lines}, in {periods}.")
        if (unbalanced := np.abs(self._unbalanced_mw).sum(axis=1) > SECURE_MW).any():
            warnings.append(
                f"The grid is in separate parts, which the DAM does not balance in "
                f"{describe_periods(grid.periods[unbalanced])}. `dam_flow_mw` spreads each part's surplus over its "
                "load, and BM(D-1) balances each part."
            )
        return warnings
