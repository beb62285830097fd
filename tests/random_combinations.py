"""Random markets in which plants, a grid, coupling, an operator's balancing and a scenario's changes all meet."""

from itertools import permutations

from tests.random_balancing import RandomBalancing
from tests.random_markets import PRICES


class RandomCombination(RandomBalancing):
    """Beside `tables` and `settings`, it has the `changes` of a scenario."""

    def __init__(self, seed):
        super().__init__(seed)
        self.changes = []
        if not self.tables.get("orders") or self.pairwise:
            return
        self.facts = {row["unit"]: row for row in self.tables.setdefault("units", [])}
        self.traded = sorted({row["zone"] for row in self.tables["orders"]})
        for share, add in ((0.5, self.add_plants), (0.7, self.add_coupling), (0.75, self.add_grid)):
            if self.chance(share):
                add()
        self.add_changes()

    def add_outage(self):
        """Leave outages to the changes."""

    def describe(self, unit, **facts):
        if unit not in self.facts:
            self.add("units", unit=unit)
            self.facts[unit] = self.tables["units"][-1]
        self.facts[unit] |= facts

    def add_plants(self):
        self.settings["dam"]["supply"] = "units"
        self.add("fuel_prices", fuel="coal", price=8, co2_t_per_mwh=0.3, co2_price=20, currency=self.pick(None, "EUR"))
        for zone in self.traded:
            coal, wind = f"{zone}-coal", f"{zone}-wind"
            self.units += [(coal, zone), (wind, zone)]
            self.describe(coal, zone=zone, capacity_mw=70, fuel="coal", efficiency=0.4, technology="coal")
            self.describe(wind, zone=zone, capacity_mw=33.3, variable_cost=self.pick(*PRICES), technology="wind")
            self.add("unit_steps", unit=coal, step="low", share=0.6)
            self.add("unit_steps", unit=coal, step="top", share=0.4, efficiency=0.3)
            for period in self.periods:
                at = {"period": period, "unit": coal}
                if self.chance(0.4):
                    self.add("positions", **at, zone=zone, side="sell", volume_mw=20, price=self.pick(None, 30))
                    self.add("positions", period=period, unit=wind, zone=zone, side="buy", volume_mw=20)
                if self.chance(0.2):
                    self.add("must_run", **at, volume_mw=self.pick(None, 30))
                if self.chance(0.2):
                    self.add("reserves", **at, reserve_mw=10)
        for period in self.periods:
            self.add("availability", period=period, technology="wind", available_mw=self.pick(0, 20, 500))

    def add_coupling(self):
        for row in self.tables.get("capacities", ()) if self.chance(0.5) else ():
            row["loss"] = self.pick(0, 0.02, 0.1)
        region = self.random.sample(self.traded, min(self.pick(0, 2, 3), len(self.traded)))
        if len(region) > 1:
            for section in ("dam", "balancing"):
                if any(len({*zones} & {*region}) > 1 for zones in self.settings[section]["merge_zones"].values()):
                    self.settings[section]["merge_zones"] = {}
            self.settings["dam"]["pricing"] = self.pick("coupled", "single")
        for period in self.periods:
            for element in ("e", "f", "g") if len(region) > 1 else ():
                self.add("flow_limits", period=period, element=element, ram_mw=self.pick(0, 5, 20))
                for zone in region:
                    self.add("ptdfs", period=period, element=element, zone=zone, ptdf=self.pick(-0.5, 0, 0.25, 0.61))
            for start, end in permutations(region, 2):
                if self.chance(0.2):
                    self.add("long_term_capacities", period=period, from_zone=start, to_zone=end, capacity_mw=15)
            if self.chance(0.2):
                limits = {"max_export_mw": self.pick(None, 8), "max_import_mw": self.pick(15, 40)}
                self.add("net_position_limits", period=period, zone=self.pick(*self.traded), **limits)
            if self.chance(0.3):
                self.add("price_limits", period=period, zone=self.pick(*self.traded), price_cap=self.pick(25, 50))

    def add_grid(self):
        zones = [zone for zone in self.traded if self.chance(0.8)] or self.traded
        nodes = [f"{zone}{letter}" for zone in zones for letter in "xyz"[: self.pick(2, 3)]]
        for node in nodes:
            self.add("nodes", node=node, zone=node[0], load_share=self.pick(None, 1, 3))
        ends = [(self.pick(*nodes[:place]), nodes[place]) for place in range(1, len(nodes))]
        ends += [self.random.sample(nodes, 2) for _ in range(self.pick(0, 2, 4))]
        for number, (start, end) in enumerate(ends):
            line = {"line": f"l{number}", "from_node": start, "to_node": end, "contingency": self.chance(0.3)}
            line |= {"reactance": self.pick(1, 1, 0.37, 2, None), "limit_mw": self.pick(None, 5, 15, 40, 100)}
            for period in range(1, 7):
                self.add("lines", period=period, **line, in_service=not self.chance(0.03))
        for number in self.random.sample(range(len(ends)), min(2, len(ends))):
            self.add("sections", section="cut", line=f"l{number}", sign=self.pick(1, -1))
        self.add("section_limits", period=self.periods[0], section="cut", max_mw=self.pick(0, 20), min_mw=-10)
        for unit, zone in self.units:
            if zone in zones and self.chance(0.85):
                self.describe(unit, node=self.pick(*(node for node in nodes if node[0] == zone)))
        for row in self.tables.get("balancing_offers", ()):
            row["unit"] = row["unit"] and f"{row['zone']}1"
        self.settings["grid"] = {"contingencies": self.pick("listed", "listed", "all")}

    def add_changes(self):
        if self.chance(0.5):
            self.changes.append({"demand": self.pick(0.5, 0.9, 1.3)})
        if self.chance(0.3):
            self.changes.append({"table": "orders", "where": {"side": "sell"}, "scale": {"price": 1.2}})
        sellers = [row["unit"] for row in self.tables.get("positions", ()) if row["side"] == "sell"]
        if sellers and self.chance(0.6):
            self.changes.append({"outage": [self.pick(*sellers)]})
