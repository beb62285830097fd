"""A plain programme on voltage angles, which shares no code with the product: every trip has its own power flow."""

import numpy as np
import pandas as pd
from scipy.optimize import linprog


class AngleProgramme:
    """Variables are named by keys. A linear expression is a dict by key, whose key 1 holds its constant."""

    def __init__(self):
        self.bounds, self.equations, self.limits = {}, [], []

    def variable(self, key, low=None, high=None):
        self.bounds[key] = (low, high)
        return key

    def add_grid(self, tables, period, every_trip, injections):
        """Require the injections, an expression by node, to flow. Adds ("link", line) and ("overload", element)."""
        lines = pd.DataFrame(tables["lines"]).query(f"period == {period} and in_service").astype({"limit_mw": float})
        lines["emergency"] = lines["emergency_limit_mw"].astype(float).fillna(lines["limit_mw"])
        intact = self._power_flow(lines, None, injections)
        for line in lines.itertuples():
            self.variable(("overload", line.line), 0)
            self._limit(intact[line.line], line.line, -line.limit_mw, line.limit_mw)
            others = lines[lines["line"] != line.line]
            if (every_trip or line.contingency) and _joined(others.dropna(subset="reactance"), line):
                after = self._power_flow(others, line.line, injections)
                for other in others.itertuples():
                    self._limit(after[other.line], other.line, -other.emergency, other.emergency)
        for limit in (row for row in tables["section_limits"] if row["period"] == period):
            flow = add(*((intact.get(row["line"], {}), row["sign"]) for row in tables["sections"]))
            self.variable(("overload", limit["section"]), 0)
            self._limit(flow, limit["section"], limit["min_mw"], limit["max_mw"])
        return intact

    def _power_flow(self, lines, tripped, injections):
        flows, left = {}, dict(injections)
        for line in lines.itertuples():
            if np.isnan(line.reactance):
                flow = {self.variable(("link", line.line)): 1}
            else:
                start, end = (self.variable(("angle", tripped, node)) for node in (line.from_node, line.to_node))
                flow = {start: 1 / line.reactance, end: -1 / line.reactance}
            flows[line.line] = flow
            left[line.from_node] = add((left[line.from_node], 1), (flow, -1))
            left[line.to_node] = add((left[line.to_node], 1), (flow, 1))
        self.equations += left.values()
        return flows

    def _limit(self, flow, element, least_mw, most_mw):
        for sign, limit_mw in ((1, most_mw), (-1, -least_mw)):
            if not np.isnan(limit_mw):
                self.limits.append(add((flow, sign), ({("overload", element): 1, 1: limit_mw}, -1)))

    def minimise(self, objective, fixed=None):
        """Give the least value of an expression and a solution, perhaps with some variables fixed; or None."""
        near = {key: (value - 1e-7, value + 1e-7) for key, value in (fixed or {}).items()}
        keys, bounds = list(self.bounds), list((self.bounds | near).values())

        def arrays(expressions):
            matrix = np.array([[terms.get(key, 0.0) for key in keys] for terms in expressions]).reshape(-1, len(keys))
            return matrix, -np.array([terms.get(1, 0.0) for terms in expressions])

        cost = arrays([objective])[0][0]
        found = linprog(cost, *arrays(self.limits), *arrays(self.equations), bounds, options={"presolve": False})
        return (found.fun, dict(zip(keys, found.x, strict=True))) if found.status == 0 else None

    def require_optimal(self, point, cost, curvature=None):
        """Assert that a point minimises cost x + curvature x^2 / 2, and confine the programme to such points.

        A point minimises a convex function exactly if it minimises that function's tangent there.
        """
        curved = {key: bend for key, bend in (curvature or {}).items() if bend}
        tangent = add((cost, 1), ({key: bend * point[key] for key, bend in curved.items()}, 1))
        reached = sum(slope * point[key] for key, slope in tangent.items())
        least, _ = self.minimise(tangent)
        assert abs(reached - least) <= 2e-3 + 1e-6 * abs(least), (reached, least)
        self.limits.append(tangent | {1: -max(reached, least) - 1e-9})
        self.bounds |= {key: (point[key] - 1e-8, point[key] + 1e-8) for key in curved}

    def named(self, kind):
        return [key for key in self.bounds if key[0] == kind]


def add(*parts):
    """Sum (expression, factor) pairs."""
    terms = {}
    for expression, factor in parts:
        for key, value in expression.items():
            terms[key] = terms.get(key, 0.0) + factor * value
    return terms


def _joined(lines, tripped):
    reached, pairs = {tripped.from_node}, [set(ends) for ends in zip(lines["from_node"], lines["to_node"], strict=True)]
    for _ in pairs:
        reached = reached.union(*(ends for ends in pairs if ends & reached))
    return tripped.to_node in reached
