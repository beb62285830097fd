"""Sentences on a flow-based region: what its elements do to a zone's price, and to the differences between zones."""

from dataclasses import dataclass
from functools import cached_property

from market_io.analysis.explain.evidence import MW, PRICE, Evidence, Row, mw, number
from schemas.inputs.coupling import UNNAMED_REGION
from schemas.wording import counted, listed

_MOST_PARTS = 6


@dataclass(frozen=True)
class Region:
    """A region in the period. `zones` has its rows of `dam_net_positions`."""

    evidence: Evidence
    name: str
    zones: dict[str, Row]

    @staticmethod
    def of(evidence: Evidence, zone: str) -> "Region | None":
        """Give a zone's region, if it has one."""
        rows = evidence.rows("dam_net_positions", "region IS NOT NULL")
        name = next((row.region for row in rows if row.zone == zone), None)
        return None if name is None else Region(evidence, name, {row.zone: row for row in rows if row.region == name})

    def describe(self, zone: str) -> list[str]:
        """Give the zone's export, its price by element, its difference from each other zone, and the rights."""
        own = self.zones[zone]
        way = "exports" if own.region_export_mw >= 0 else "imports"
        name = "" if self.name == UNNAMED_REGION else f", '{self.name}'"
        opening = f"{zone} {way} {mw(abs(own.region_export_mw))} over the meshed grid of its region{name}."
        if self._facts.price is None:
            return [f"{opening} The region has no element in this period.", *self._rights(zone)]
        return [
            opening,
            *self._rights(zone),
            *(self._element(element, zone) for element in self._binding),
            self.price_by_element(zone),
            *filter(None, (self._difference(zone, other) for other in self.zones)),
            *self._dear_to_cheap(),
        ]

    def price_by_element(self, zone: str) -> str:
        """State a zone's price as the regional price and what each element adds."""
        evidence, price = self.evidence, self._facts.price
        if price is None:
            return "Its region has no element in this period, so only long-term rights join it to other zones."
        if not self._binding:
            return f"No element binds, so the network's price is {evidence.price(price)} all through the region."
        parts = _sum({f"element {row.element}": -self._worth(row, zone) for row in self._binding})
        return (
            f"The network's price for {zone} is {evidence.price(self.zones[zone].network_price)}: the regional price "
            f"of {number(price, 2, 4)}, {f'and {parts}' if parts else 'since it loads no element that binds'}."
        )

    @cached_property
    def _facts(self) -> Row:
        return self.evidence.rows("dam_regions", region=self.name)[0]

    @cached_property
    def _binding(self) -> list[Row]:
        return self.evidence.rows("dam_elements", "shadow_price > 0", "shadow_price DESC, element", region=self.name)

    @cached_property
    def _ptdfs(self) -> dict[tuple[str, str], Row]:
        return {(row.element, row.zone): row for row in self.evidence.rows("input_ptdfs")}

    def _ptdf(self, element: Row, zone: str) -> float:
        return self._ptdfs[element.element, zone].ptdf if (element.element, zone) in self._ptdfs else 0.0

    def _worth(self, element: Row, zone: str) -> float:
        return float(element.shadow_price * self._ptdf(element, zone))

    def _element(self, element: Row, zone: str) -> str:
        evidence, key = self.evidence, (element.element, zone)
        source = evidence.cite(evidence.rows("input_flow_limits", element=element.element))
        share = "" if self._facts.domain_share == 1 else f", the domain's share of its {mw(element.ram_mw)}"
        factor = evidence.cite([self._ptdfs[key]]) if key in self._ptdfs else ", as none is given"
        return (
            f"Element {element.element} is full at {mw(element.limit_mw)}{share}{source}. One more megawatt on it "
            f"would be worth {evidence.price(element.shadow_price)}. The PTDF of {zone} on it is "
            f"{number(self._ptdf(element, zone), 0, 6)}{factor}."
        )

    def _difference(self, zone: str, other: str) -> str:
        """Split the difference of two coupled prices into its causes, which sum to it."""
        prices = self.evidence.prices
        rise = prices[other].price_coupled - prices[zone].price_coupled
        if abs(rise) <= PRICE:
            return ""
        parts = {f"element {row.element}": self._worth(row, zone) - self._worth(row, other) for row in self._binding}
        for name, sign in ((zone, -1), (other, 1)):
            parts[f"the net position limit of {name}"] = -sign * self.zones[name].shadow_price
            parts[f"the clipping of {name}"] = sign * (prices[name].price_coupled - prices[name].price_unclipped)
        causes = _sum({cause: part if rise > 0 else -part for cause, part in parts.items()})
        return (
            f"{other} is {self.evidence.price(abs(rise))} {'dearer' if rise > 0 else 'cheaper'} than {zone}: {causes}."
        )

    def _dear_to_cheap(self) -> list[str]:
        """Power must flow from dear to cheap if the zones above some price export, taken together."""
        price = {zone: self.evidence.prices[zone].price_coupled for zone in self.zones}
        groups = [[zone for zone in price if price[zone] > level + PRICE] for level in sorted(set(price.values()))]
        dear = max(groups, key=self._export_mw)
        if self._export_mw(dear) <= MW:
            return []
        exporters = [zone for zone in dear if self.zones[zone].region_export_mw > MW]
        importers = [zone for zone in price if zone not in dear and self.zones[zone].region_export_mw < -MW]
        text = (
            f"Power flows from dear to cheap: at least {mw(self._export_mw(dear))} goes from {listed(exporters)} to "
            f"{listed(importers or ['cheaper zones'])}."
        )
        start, end = max(exporters, key=price.__getitem__), min(importers or price, key=price.__getitem__)
        relief = max(self._binding, key=lambda row: self._worth(row, end) - self._worth(row, start), default=None)
        if relief and (relief_mw := self._ptdf(relief, end) - self._ptdf(relief, start)) > 0:
            text += (
                f" Each megawatt from {start} to {end} takes {mw(relief_mw)} off element {relief.element}, and the "
                "limits could not be kept with more welfare in any other way."
            )
        return [text]

    def _export_mw(self, zones: list[str]) -> float:
        return float(sum(self.zones[zone].region_export_mw for zone in zones))

    def _rights(self, zone: str) -> list[str]:
        evidence, share = self.evidence, self._facts.domain_share
        if share == 1:
            return []
        sentences = [
            f"Long-term rights widen the domain: the auction uses {number(100 * (1 - share), 0, 1)}% of each right, "
            f"and {number(100 * share, 0, 1)}% of each element's margin."
        ]
        for row in evidence.rows("dam_rights", f"flow_mw > {MW}", region=self.name):
            if zone in (row.from_zone, row.to_zone):
                given = evidence.rows("input_long_term_capacities", from_zone=row.from_zone, to_zone=row.to_zone)
                sentences.append(
                    f"{mw(row.flow_mw)} goes from {row.from_zone} to {row.to_zone} on rights of "
                    f"{mw(row.capacity_mw)}{evidence.cite(given)}."
                )
        return [" ".join(sentences)]


def _sum(parts: dict[str, float]) -> str:
    """Write signed parts, the largest first."""
    ranked = sorted(
        ((part, cause) for cause, part in parts.items() if abs(part) > PRICE), key=lambda pair: -abs(pair[0])
    )
    if len(rest := ranked[_MOST_PARTS:]) > 1:
        ranked[_MOST_PARTS:] = [(sum(part for part, _ in rest), counted(len(rest), "other cause"))]
    return listed(f"{'+' * (part > 0)}{number(part, 2, 4)} for {cause}" for part, cause in ranked) if ranked else ""
