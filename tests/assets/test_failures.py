"""A day that fails keeps what it had, and stops no other day."""

from dataclasses import replace
from datetime import date

import pytest

from assets.engine import runner
from assets.engine.outcomes import Result
from assets.engine.plan import MarketFolder, Request, State, make_plan
from assets.engine.stages import STAGES
from tests.markets import publish, query, write_market
from tests.week import DAYS, FIRST, days_from, edit, load, orders, prices_in_b, tampering, write_week

pytestmark = pytest.mark.slow


def states(folder):
    return [plan.state for plan in make_plan(MarketFolder.open(folder), Request(), with_gaps=True)]


def spoil_second_day(monkeypatch, spoil):
    dam = STAGES["dam"]

    def compute(day):
        output = dam.compute(day)
        if output.tables["dam_prices"]["price"].max() == 60.25:
            spoil(output.tables)
        return output

    monkeypatch.setitem(STAGES, "dam", replace(dam, compute=compute))


def test_bad_input_fails_its_day_on_every_run_until_it_is_mended(week):
    write_market(week, {"input/orders.csv": orders(DAYS, price=60).replace("60.25", "sixty")})
    for _ in range(2):
        summary = publish(week, check=False)
        assert not summary.ok
        assert "input/orders.csv, row 12, column price" in summary.failures["base", DAYS[1]]
    assert prices_in_b(week) == [60, 40.25, 60.5]
    assert states(week) == [State.PUBLISHED, State.FAILED, State.PUBLISHED]
    edit(week / "input/orders.csv", "sixty", "40.25")
    publish(week)
    assert states(week) == [State.PUBLISHED] * 3


def test_a_day_that_cannot_clear_names_its_stage(week):
    write_market(week, {"input/exchanges.csv": f"day,period,zone,export_mw\n{DAYS[0]},1,A,5000\n"})
    summary = publish(week, check=False)
    assert list(summary.failures) == [("base", DAYS[0])]
    assert summary.failures["base", DAYS[0]].startswith("dam: ")


def wrong_price(tables):
    tables["dam_prices"] = tables["dam_prices"].assign(price_coupled=77.0)


def no_area(tables):
    tables["dam_prices"] = tables["dam_prices"].assign(price_area=None)


def endless_price(tables):
    tables["dam_prices"] = tables["dam_prices"].assign(price_high=float("inf"))


def negative_flow(tables):
    tables["dam_flows"] = tables["dam_flows"].assign(flow_mw=-1.0)


def extra_column(tables):
    tables["dam_flows"] = tables["dam_flows"].assign(surprise=1)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (wrong_price, "the audit blocked the day"),
        (no_area, "dam_prices breaks its model"),
        (endless_price, "numbers must be finite"),
        (negative_flow, "flow_mw: -1 is below 0"),
        (extra_column, "surprise"),
        (lambda tables: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_wrong_result_is_never_published(week, monkeypatch, spoil, words):
    spoil_second_day(monkeypatch, spoil)
    summary = publish(write_market(week, {"input/orders.csv": orders(DAYS, price=60)}), check=False)
    assert words in summary.failures["base", DAYS[1]]
    assert prices_in_b(week) == [60, 40.25, 60.5]
    assert query(week, "SELECT bool_and(passed) FROM checks") == [(True,)]


def test_new_results_never_rest_on_edited_rows(week):
    with tampering(week) as store:
        store.execute("UPDATE rynok_store.plain_orders SET payment_per_mw = payment_per_mw + 1e-9 WHERE price = 40")
    summary = publish(write_market(week, {"input/load.csv": load(DAYS, actual=190)}), check=False)
    assert list(summary.failures) == [("base", DAYS[0])]
    assert "dam_orders were edited" in summary.failures["base", DAYS[0]]
    publish(week, force=True)


def test_a_day_with_no_files_is_missing_until_they_come(week):
    late = date(2025, 1, 17)
    summary = publish(week, check=False, first=late, last=late)
    assert (summary.ok, summary.days(Result.MISSING)) == (False, [late])
    assert states(week)[3:] == [State.MISSING]  # and not the day before it, which nobody asked for
    write_market(week, {"input/orders_late.csv": orders([late])})
    assert states(week)[3:] == [State.MISSING, State.STALE]
    assert publish(week).days(Result.PUBLISHED) == [late]


def test_batches_are_bounded_by_their_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "BATCH_INPUT_ROWS", 150)
    publish(write_week(tmp_path, days_from(FIRST, 5)))
    batches = query(tmp_path, "SELECT count(*) FROM lineage WHERE stage = 'dam' GROUP BY computed_at ORDER BY min(day)")
    assert batches == [(2,), (2,), (1,)]
