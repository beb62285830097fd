"""Small seeded markets that mix every feature, and are rich in ties, gaps, empty zones and closed borders."""

from itertools import combinations
from random import Random

PRICES = (-20, 0, 10, 10, 20, 30, 30, 45.5, 60, 80, 120)
VOLUMES = (0, 0.1, 5, 10, 10, 20, 33.333, 50, 80)
SIDES = ("sell", "sell", "buy")


class RandomMarket:
    """One day's `tables` (lists of rows, by name) and `settings`."""

    def __init__(self, seed):
        self.random = random = Random(seed)
        self.zones = list("ABCD"[: random.randint(1, 4)])
        self.periods = sorted(random.sample(range(1, 6), random.randint(1, 4)))
        self.units = [(f"{zone}{number}", zone) for zone in self.zones for number in (1, 2, 3)]
        self.borders = [ends for ends in combinations(self.zones, 2) if self.chance(0.7)]
        self.pairwise = self.chance(0.12)
        self.tables = {"orders": self.hourly_orders()}
        self.add_blocks()
        self.add_network()
        self.add_units()
        self.add_needs()
        self.add_idle_rows()
        self.settings = self.choose_settings()

    def chance(self, share):
        return self.random.random() < share

    def pick(self, *choices):
        return self.random.choice(choices)

    def add(self, table, **row):
        self.tables.setdefault(table, []).append(row)

    def hourly_orders(self):
        linear, takers = self.pick(0, 0, 0.3), self.pick(0, 0.15)
        rows = []
        for period in self.periods:
            for number in range(self.random.randint(2, 5 * len(self.zones) + 2)):
                unit, zone = self.pick(*self.units)
                side, price = self.pick(*SIDES), self.pick(*PRICES)
                row = {"period": period, "order_id": f"o{number}", "zone": zone, "side": side, "price": price}
                row |= {"volume_mw": self.pick(*VOLUMES), "unit": unit if self.chance(0.8) else None}
                if side == "buy":
                    row |= {"price": price + self.pick(0, 50), "volume_mw": row["volume_mw"] * self.pick(1, 2)}
                if self.chance(takers):
                    row["price"] = None
                elif self.chance(linear):
                    row["price_end"] = row["price"] + self.pick(5, 20, 100) * (1 if side == "sell" else -1)
                rows.append(row | {"currency": "EUR" if self.chance(0.1) else None})
        return rows

    def add_blocks(self):
        for number in range(0 if self.pairwise or self.chance(0.5) else self.random.randint(1, 5)):
            (unit, zone), side, name = self.pick(*self.units), self.pick(*SIDES), f"K{number}"
            kind, price = self.pick("block", "block", "flexible", "complex"), self.pick(*PRICES)
            for period in self.random.sample(self.periods, self.random.randint(1, min(len(self.periods), 3))):
                volume_mw = self.pick(*VOLUMES)
                least_mw = self.pick(None, volume_mw / 2, volume_mw) if kind == "complex" else None
                row = {"period": period, "order_id": self.pick(name, f"k{number}-{period}"), "zone": zone, "side": side}
                self.add(
                    "orders", **row, unit=unit, price=price, volume_mw=volume_mw, block_id=name, min_volume_mw=least_mw
                )
            self.add(
                "blocks",
                block_id=name,
                kind=kind,
                min_ratio=self.pick(1, 0.5, 0) if kind == "block" else 1,
                fixed_cost=self.pick(0, 100, 700) if kind == "complex" else 0,
                parent_id=f"K{self.random.randrange(number)}" if number and self.chance(0.3) else None,
                exclusive_group="G" if self.chance(0.25) else None,
            )

    def add_network(self):
        self.add("exchange_rates", currency="EUR", rate=1.5)
        ramps = 0 if self.pairwise else self.pick(0, 0, 0.6)
        for start, end in [*self.borders, *(ends[::-1] for ends in self.borders)]:
            ramp_mw = self.pick(0, 5, 20) if self.chance(ramps) else None
            for period in self.periods:
                ends = {"period": period, "from_zone": start, "to_zone": end}
                self.add("capacities", **ends, capacity_mw=self.pick(0, 10, 10, 25, 200), ramp_mw=ramp_mw)
                if self.chance(0.06):
                    self.add("contracts", **ends, volume_mw=self.pick(2, 12))
                if self.chance(0.08):
                    self.add("capacity_offers", **ends, price=self.pick(0, 4), volume_mw=self.pick(3, 30))
                for _ in range(self.pick(0, 0, 0, 0, 1, 3)):
                    self.add("capacity_bids", **ends, price=self.pick(0, 2, 5), volume_mw=self.pick(*VOLUMES))

    def add_units(self):
        used = {row.get("unit") for row in self.tables["orders"]}
        for unit, zone in (one for one in self.units if one[0] in used):
            facts = {"regulated": self.chance(0.15), "balancing": self.pick(None, None, True, False)}
            self.add("units", unit=unit, min_mw=self.pick(None, None, 0, 8, 40), **facts)
            for group in ("north", "south"):
                if self.chance(0.4):
                    self.add("groups", group=group, unit=unit)
            for period in self.periods:
                if self.chance(0.1):
                    self.add("reserves", period=period, unit=unit, reserve_mw=self.pick(3, 25))
                if self.chance(0.12):
                    self.add("must_run", period=period, unit=unit, volume_mw=self.pick(None, 7, 30))
                if self.chance(0.12):
                    terms = {
                        "side": self.pick(*SIDES),
                        "price": self.pick(None, 25),
                        "position_id": self.pick(None, "x"),
                    }
                    self.add("positions", period=period, unit=unit, zone=zone, volume_mw=self.pick(4, 15), **terms)

    def add_needs(self):
        traded = {row["zone"] for row in self.tables["orders"]}
        for period in self.periods:
            for group in sorted({row["group"] for row in self.tables.get("groups", ())}):
                if self.chance(0.4):
                    need = {"min_output_mw": self.pick(None, 15, 60), "min_units": self.pick(None, 1, 2)}
                    self.add("requirements", period=period, group=group, **need)
            for zone in sorted(traded):
                if self.chance(0.7):
                    load = {"forecast_mw": self.pick(None, 20, 60), "actual_mw": self.pick(None, 10, 35, 70)}
                    self.add("load", period=period, zone=zone, **load)
                if self.chance(0.04):
                    self.add("exchanges", period=period, zone=zone, export_mw=self.pick(-4, 6))
            if self.chance(0.1):
                self.add("price_limits", period=period, price_cap=70)

    def add_idle_rows(self):
        """Now and then, give rows to a period that has no orders, or take all orders away."""
        idle, (unit, zone) = self.pick(*{*range(1, 7)} - {*self.periods}), self.pick(*self.units)
        if self.chance(0.3):
            self.add("positions", period=idle, unit=unit, zone=zone, side=self.pick(*SIDES), volume_mw=9, price=25)
            self.add("load", period=idle, zone=zone, forecast_mw=5, actual_mw=8)
        if self.chance(0.06) and "capacity_bids" in self.tables:
            self.tables |= {"orders": [], "blocks": []}

    def choose_settings(self):
        def merged():
            return {"M": list(self.pick(*self.borders))} if self.borders and self.chance(0.3) else {}

        dam = {
            "method": "pairwise" if self.pairwise else "exact",
            "pricing": self.pick("coupled", "coupled", "decentralised", "single"),
            "indeterminacy": self.pick("midpoint", "midpoint", "low", "high"),
            "demand": "load_forecast" if self.chance(0.12) else "orders",
            "sell_markup": self.pick(0.0, 0.0, 0.1),
            "withhold_reserves": self.chance(0.8),
            "merge_zones": merged(),
        }
        dam |= self.pick({}, {"price_floor": -100, "price_cap": 500}, {"price_floor": 0, "price_cap": 100})
        balancing = {"pricing": self.pick("marginal", "as_bid"), "imbalance_coefficient": 0.05, "merge_zones": merged()}
        auction = {"pricing": self.pick("per_direction", "single"), "reserve_price": self.pick(0.0, 1.0)}
        return {
            "period_minutes": self.pick(60, 60, 15),
            "dam": dam,
            "balancing": balancing,
            "capacity_auction": auction | {"nominate": self.chance(0.7)},
        }
