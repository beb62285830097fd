"""Random markets that also have submitted offers, given needs, parties and the operator's options."""

from tests.random_markets import PRICES, VOLUMES, RandomMarket


class RandomBalancing(RandomMarket):
    def __init__(self, seed):
        super().__init__(seed)
        alone = self.chance(0.25)
        if alone:
            self.tables = {name: self.tables.get(name, []) for name in ("capacities", "contracts", "load")}
        periods = [*self.periods, *([6] if self.chance(0.3) else [])]
        cells = [{"period": period, "zone": zone} for period in periods for zone in self.zones]
        offering = [zone for zone in self.zones if self.chance(0.8 if alone else 0.4)]
        needs, parties = self.pick(0, 0.5, 1), self.pick(0, 0.7)
        for cell in cells:
            for number in range(self.pick(0, 2, 6) if cell["zone"] in offering else 0):
                terms = {"price": self.pick(*PRICES), "volume_mw": self.pick(*VOLUMES)}
                prefix = "o" if cell["zone"] == "A" else cell["zone"]  # an offer may share its id with an order
                names = {"offer_id": f"{prefix}{number}", "unit": self.pick(None, "A1", "u")}
                self.add("balancing_offers", **cell, direction=self.pick("up", "down"), **terms, **names)
            if self.chance(needs):
                self.add("balancing_needs", **cell, up_mw=self.pick(None, 0, 12, 70), down_mw=self.pick(None, 12, 40))
            for party, group in (("p", None), ("q", "pool"), ("r", "pool")) if self.chance(parties) else ():
                volumes = {"contracted_mw": self.pick(-20, 0.1, 30), "metered_mw": self.pick(-25, 0.3, 30)}
                volumes["balancing_mw"] = self.pick(None, 0.2, -5)
                self.add("party_volumes", **cell, party=party, balancing_group=group, **volumes)
        for period in range(1, 7):
            for zone in self.zones:
                prices = {"price": self.pick(*PRICES), "imbalance_price": self.pick(*PRICES)}
                self.add("published_prices", period=period, zone=zone, **prices)
        self.settings["balancing"] |= {
            "imbalance": self.pick("forecast", "schedule"),
            "price_cap": self.pick(None, 110, 1000),
            "given_dam_price": self.chance(0.25),
            "given_imbalance_price": self.chance(0.1),
        }
        if self.chance(0.4):
            self.settings["dam"] |= {"price_floor": 0, "price_cap": 25}
        if self.tables.get("orders") and self.chance(0.3):
            self.add_outage()
        if self.chance(0.3):
            self.settings["balancing"]["merge_zones"] = {"ALL": self.zones}
        if self.chance(0.15) and not self.pairwise and len(self.borders) == len(self.zones) * (len(self.zones) - 1) / 2:
            self.settings["dam"]["merge_zones"] = {"ALL": self.zones}
        self.settings["capacity_auction"]["netting"] = self.chance(0.6)
        if self.chance(0.4):
            self.settings["capacity_auction"]["pricing"] = "marginal"

    def add_outage(self):
        terms = {"period": self.periods[0], "zone": "A", "unit": "out", "volume_mw": 15}
        self.add("positions", **terms, side="sell")
        self.add("orders", **terms, side="buy", order_id="buyback:out")
        self.add("units", unit="out", balancing=True)
        self.add("must_run", period=self.periods[0], unit="out")
