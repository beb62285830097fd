"""Small order books for tests: written by hand, or drawn at random and rich in ties, gaps and closed borders."""

import io
import itertools

import numpy as np
import pandas as pd

FLOOR, CAP = -50, 200
LIMITS = {"price_floor": FLOOR, "price_cap": CAP}


def table(text):
    """Read a table whose cells are set apart by spaces, with `-` for a blank."""
    return pd.read_csv(io.StringIO(text), sep=r"\s+", na_values="-", keep_default_na=False)


def orders(text):
    """Read orders. They are in period 1 and zone A unless they say otherwise."""
    given = table(text)
    return given.assign(**{name: value for name, value in (("period", 1), ("zone", "A")) if name not in given})


def by(frame, key, column):
    return dict(zip(frame[key], frame[column], strict=True))


def random_day(random, *, zones, periods=2, linear=0.0, ramps=False, awkward=True, blocks=0):
    """Draw the tables of a day. `awkward` adds price takers, fixed exchanges and forced flows."""
    names, rows = [chr(ord("A") + zone) for zone in range(zones)], []
    for period, zone in itertools.product(range(1, periods + 1), names):
        for _ in range(random.integers(zone == "A", 6) if zone == "A" or random.random() > 0.2 else 0):
            side, price = random.choice(["buy", "sell"]), float(random.integers(-1, 7) * 10)
            price += 20 * (side == "buy")
            end = (
                price + random.choice([5, 10, 30]) * (1 if side == "sell" else -1) if random.random() < linear else None
            )
            if awkward and end is None and random.random() < 0.15:
                price = random.choice([None, CAP if side == "buy" else FLOOR])
            rows.append(
                (period, zone, side, price, end, random.choice([0, 0.1, 0.2, 0.3, 10, 10, 20, 30, 47.123]), None, None)
            )
    terms = [_random_block(random, f"K{number}", number, names, periods, rows) for number in range(blocks)]
    columns = ["period", "zone", "side", "price", "price_end", "volume_mw", "block_id", "min_volume_mw"]
    book = pd.DataFrame(rows, columns=columns).astype({"price": float, "price_end": float, "min_volume_mw": float})
    borders = [pair for pair in itertools.combinations(names, 2) if random.random() < (0.9 if zones < 4 else 3 / zones)]
    capacities = []
    for (one, other), period in itertools.product(borders, range(1, periods + 1)):
        there, back = random.choice([0, 0.3, 5, 10, 20, 100], 2)
        there = -min(back, 5) if awkward and random.random() < 0.03 else there
        ramp_mw = random.choice([0, 2, 5, 10, np.nan], 2) if ramps else [np.nan] * 2
        capacities += [(period, one, other, there, ramp_mw[0]), (period, other, one, back, ramp_mw[1])]
    capacities = pd.DataFrame(capacities, columns=["period", "from_zone", "to_zone", "capacity_mw", "ramp_mw"])
    exchanges = [
        (period, zone, random.choice([-10, -0.1, 0.2, 5]))
        for period, zone in book[["period", "zone"]].drop_duplicates().itertuples(index=False)
        if awkward and random.random() < 0.08
    ]
    return {
        "orders": book.assign(order_id=[f"o{number:03}" for number in range(len(book))]),
        "capacities": capacities,
        "exchanges": pd.DataFrame(exchanges, columns=["period", "zone", "export_mw"]),
        "blocks": pd.DataFrame(
            terms, columns=["block_id", "kind", "min_ratio", "fixed_cost", "parent_id", "exclusive_group"]
        ),
    }


def _random_block(random, name, number, zones, periods, rows):
    kind = random.choice(["block", "block", "block", "flexible", "complex"])
    zone, side = random.choice(zones), random.choice(["sell", "sell", "buy"])
    length = 1 if kind == "flexible" else random.integers(1, periods + 1)
    first = random.integers(1, periods + 2 - length)
    for period in range(first, first + length):
        for _ in range(1 + (kind == "complex")):
            price = random.integers(0, 7) * 10 + 20 * (side == "buy") + random.choice([0, 0, 3.7])
            least_mw = random.choice([0, 5]) if kind == "complex" else None
            rows.append((period, zone, side, price, None, random.choice([5, 10, 15, 25]), name, least_mw))
    return (
        name,
        kind,
        random.choice([1, 1, 0.5, 0.2, 0]) if kind == "block" else 1,
        random.choice([0, 50, 300]) if kind == "complex" else 0,
        f"K{random.integers(number)}" if number and random.random() < 0.3 else None,
        "G" if random.random() < 0.3 else None,
    )


def shuffled(tables, random):
    return {name: frame.iloc[random.permutation(len(frame))] for name, frame in tables.items()}
