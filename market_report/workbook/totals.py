"""The workbook's tables of totals over the range: by day, zone, border, line, unit and party."""

from market_io.analysis.line_costs import line_costs_query
from market_report import series, tables
from market_report.scope import Columns, Scope
from market_report.sections.imbalances import parties_query, zone_costs_query
from market_report.sections.regions import binding_limits_query
from market_report.workbook.table import CENTS, DAY, TENTHS, WHOLE, Field, SheetTable


def table_of(title: str, note: str, columns: Columns, fields: dict[str, Field], keys: int = 1) -> SheetTable:
    """Make a table of the columns that `fields` names, less those that are blank in every row."""
    fields = {name: field for name, field in fields.items() if any(cell is not None for cell in columns[name])}
    rows = list(zip(*(columns[name] for name in fields), strict=True))
    return SheetTable(title, note, list(fields.values()), rows, keys)


def days(scope: Scope, currency: str) -> SheetTable:
    """Give a row for each day."""
    fields = {
        "day": Field("Day", DAY),
        "mean_price": Field(f"Mean price, {currency}/MWh", CENTS),
        "constraint_cost": Field(f"Cost of constraints, {currency}", WHOLE),
        "imbalance_cost": Field(f"Cost of imbalances, {currency}", WHOLE),
        "imbalance_price": Field(f"Imbalance price, {currency}/MWh", CENTS),
        "tariff_per_mwh": Field(f"Both costs per MWh, {currency}/MWh", CENTS),
        "traded_mwh": Field("Traded, MWh", WHOLE),
        "welfare": Field(f"Welfare, {currency}", WHOLE),
        "congestion_rent": Field(f"Congestion rent, {currency}", WHOLE),
    }
    prices = f"SELECT day, avg(price) AS imbalance_price FROM {scope.view('bm_d_results')} GROUP BY day"
    found = scope.columns(f"FROM {scope.view('daily_summary')} LEFT JOIN ({prices}) USING (day) ORDER BY day")
    note = "The mean price is weighted by energy bought, and the imbalance price by time. Costs are gross of refunds."
    used = {name: field for name, field in fields.items() if any(found[name])}  # a market lacks some parts
    return table_of("Days", note, found, used if len(used) > 1 else {})


def zones(scope: Scope, currency: str) -> SheetTable:
    """Give each zone's day-ahead totals."""
    fields = {
        "zone": Field("Zone"),
        "weighted_price": Field(f"Mean price, {currency}/MWh", CENTS),
        "mean_price": Field(f"Baseload price, {currency}/MWh", CENTS),
        "lowest": Field(f"Lowest, {currency}/MWh", CENTS),
        "highest": Field(f"Highest, {currency}/MWh", CENTS),
        "bought_mwh": Field("Bought, MWh", WHOLE),
        "net_export_mwh": Field("Net export, MWh", WHOLE),
    }
    note = "The mean price is weighted by energy bought; the baseload price is the average over time."
    return table_of("Day-ahead market by zone", note, series.zone_totals(scope), fields)


def regulation_zones(scope: Scope, currency: str) -> SheetTable:
    """Give each operator's balancing costs and their share of its tariff."""
    found = scope.columns(zone_costs_query(scope))
    fields = {
        "regulation_zone": Field("Regulation zone"),
        "constraint_cost": Field(f"Cost of constraints, {currency}", WHOLE),
        "imbalance_cost": Field(f"Cost of imbalances, {currency}", WHOLE),
        "consumed_mwh": Field("Consumed, MWh", WHOLE),
        "tariff_per_mwh": Field(f"Share of tariff, {currency}/MWh", CENTS),
    }
    return table_of("Balancing by regulation zone", "Costs are gross of refunds.", found, fields)


def mandatory_units(scope: Scope, currency: str) -> SheetTable:
    """Give the energy that security needed of each unit."""
    fields = {
        "unit": Field("Unit"),
        "zone": Field("Zone"),
        "reason": Field("Reason"),
        "mandatory_mwh": Field("Mandatory, MWh", TENTHS),
        "running_mwh": Field("Already running, MWh", TENTHS),
        "loaded_mwh": Field("Loaded in BM(D-1), MWh", TENTHS),
    }
    found = scope.columns(f"FROM ({tables.mandatory_query(scope)}) ORDER BY loaded_mwh DESC, mandatory_mwh DESC, unit")
    return table_of("Mandatory units", "The reason is must_run, grid, or the name of a group.", found, fields)


def party_bills(scope: Scope, currency: str) -> SheetTable:
    """Give what each party paid and received for its imbalances."""
    found = scope.columns(f"SELECT *, -paid AS net FROM ({parties_query(scope)})")
    fields = {
        "party": Field("Party"),
        "zone": Field("Zone"),
        "short_mwh": Field("Short, MWh", TENTHS),
        "long_mwh": Field("Long, MWh", TENTHS),
        "net": Field(f"Net receipt, {currency}", WHOLE),
        "cost": Field(f"Loss against the DAM price, {currency}", WHOLE),
    }
    return table_of("Imbalance bills", "A balancing group is billed under its own name.", found, fields)


def lines(scope: Scope, currency: str) -> SheetTable:
    """Give each line's heaviest loading before and after redispatch, and the cost of the redispatch that it caused."""
    costs = f"SELECT name AS line, cost FROM ({line_costs_query(scope.scenario, scope.days)}) WHERE kind = 'line'"
    found = scope.columns(
        f"""SELECT line, max(limit_mw) AS limit_mw, max(100 * abs(dam_flow_mw) / nullif(limit_mw, 0)) AS before,
            max(100 * abs(bm_d1_flow_mw) / nullif(limit_mw, 0)) AS after,
            coalesce(sum(hours) FILTER (abs(shadow_price) > 1e-6), 0) AS binding, max(overload_mw) AS overload,
            coalesce(max(cost), 0) AS caused
        FROM {scope.timed("line_flows")} LEFT JOIN ({costs}) USING (line)
        GROUP BY line ORDER BY caused DESC, binding DESC, before DESC, line"""
    )
    fields = {
        "line": Field("Line"),
        "limit_mw": Field("Limit, MW", WHOLE),
        "before": Field("Peak after the DAM, %", TENTHS),
        "after": Field("Peak after BM(D-1), %", TENTHS),
        "binding": Field("Binding, hours", TENTHS),
        "overload": Field("Worst overload left, MW", TENTHS),
        "caused": Field(f"Cost of redispatch, {currency}", WHOLE),
    }
    return table_of("Lines", "Peaks are of the intact grid. A line may bind for a trip alone.", found, fields)


def binding_limits(scope: Scope, currency: str) -> SheetTable:
    """Give the elements, long-term rights and limits on net positions that bound."""
    fields = {
        "name": Field("Limit"),
        "kind": Field("Kind"),
        "region": Field("Region"),
        "hours": Field("Binding, hours", TENTHS),
        "mean_price": Field(f"Mean shadow price, {currency}/MWh", CENTS),
        "top_price": Field(f"Highest, {currency}/MWh", CENTS),
        "value_per_mw": Field(f"Cost of its last MW, {currency}", WHOLE),
        "rent": Field(f"Rent, {currency}", WHOLE),
    }
    note = "The cost of a limit's last MW is the welfare that one more would have added over these days."
    return table_of("Limits that bound", note, scope.columns(binding_limits_query(scope)), fields)


def borders(scope: Scope, currency: str) -> SheetTable:
    """Give each border's use."""
    fields = {
        "a": Field("From"),
        "b": Field("To"),
        "full_pct": Field("Full, % of time", TENTHS),
        "forward_mwh": Field("Flow, MWh", WHOLE),
        "backward_mwh": Field("Flow back, MWh", WHOLE),
        "lost_mwh": Field("Lost, MWh", WHOLE),
        "rent": Field(f"Congestion rent, {currency}", WHOLE),
    }
    return table_of("Borders", "Flows of the day-ahead market.", series.border_totals(scope), fields, keys=2)


def capacity_auction(scope: Scope, currency: str) -> SheetTable:
    """Give the capacity auction of each direction."""
    fields = {
        "from_zone": Field("From"),
        "to_zone": Field("To"),
        "requested_mwh": Field("Requested, MWh", WHOLE),
        "awarded_mwh": Field("Awarded, MWh", WHOLE),
        "netted_mwh": Field("Of which netted, MWh", WHOLE),
        "revenue": Field(f"Paid, {currency}", WHOLE),
    }
    return table_of("Capacity auction", "", series.auction_totals(scope), fields, keys=2)


def units(scope: Scope, currency: str) -> SheetTable:
    """Give each unit's money."""
    money = {
        "dam_receipt": "Day-ahead receipt",
        "up_payment": "Paid for loading",
        "compensation": "Compensation",
        "refund": "Refund",
        "net": "Net receipt",
    }
    fields = {"unit": Field("Unit"), "zone": Field("Zone"), "participant": Field("Participant")}
    fields |= {name: Field(f"{label}, {currency}", WHOLE) for name, label in money.items()}
    found = scope.columns(f"FROM ({tables.settlement_query(scope)}) ORDER BY abs(net) DESC, zone, unit")
    return table_of("Settlement by unit", "A buyer's receipt is negative.", found, fields)


def audit(scope: Scope) -> list[SheetTable]:
    """Give the warnings, the checks and the files that the results rest on."""
    found = {name: part["rows"] for name, part in tables.audit(scope).items()}
    when = {"days": Field("Days", WHOLE), "first": Field("First"), "last": Field("Last")}
    checks = {"check": Field("Check"), "passed": Field("Days passed", WHOLE), "failed": Field("Days failed", WHOLE)}
    return [
        table_of("Warnings", "", found["warnings"], {"stage": Field("Stage"), **when, "message": Field("Warning")}),
        table_of("Checks", "", found["checks"], checks),
        table_of("Source files", "", found["files"], {"path": Field("File"), **when, "sha256": Field("SHA-256")}),
    ]
