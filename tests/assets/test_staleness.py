"""A day is out of date whenever anything that it was made by has changed, and shows only today's warnings."""

from dataclasses import replace

import pytest

from assets import ingest
from assets import publish as publish_asset
from assets.engine import versions
from assets.engine.outcomes import Result
from assets.engine.plan import MarketFolder, Request, State, make_plan
from schemas.results import RESULT_TABLES
from tests.markets import publish, query, write_market
from tests.week import DAYS, edit

pytestmark = pytest.mark.slow


def states(folder):
    return {plan.state for plan in make_plan(MarketFolder.open(folder), Request())}


@pytest.mark.parametrize("asset", [ingest, publish_asset])
def test_a_new_code_version_of_the_inputs_or_the_audit_makes_days_stale(week, monkeypatch, asset):
    assert states(week) == {State.PUBLISHED}
    monkeypatch.setattr(asset, "CODE_VERSION", 99)
    assert states(week) == {State.STALE}
    summary = publish(week)
    assert (states(week), summary.computed) == ({State.PUBLISHED}, {})
    audited_again = query(week, "SELECT DISTINCT code_version = 99 FROM lineage WHERE stage = 'published'")
    assert audited_again == [(asset is publish_asset,)]


def test_a_change_to_any_model_makes_days_stale(week, monkeypatch):
    monkeypatch.setattr(versions, "schemas_digest", lambda: "another")
    assert states(week) == {State.STALE}


def test_a_column_added_to_a_result_changes_the_version_of_its_stage_and_the_later_ones(week, monkeypatch):
    rules = MarketFolder.open(week).settings.rules(DAYS[0])
    before, spec = versions.stage_versions(DAYS[0], rules, {}), RESULT_TABLES["bm_d_results"]
    added = replace(spec.columns[-1], name="added")
    monkeypatch.setitem(RESULT_TABLES, "bm_d_results", replace(spec, columns=(*spec.columns, added)))
    after = versions.stage_versions(DAYS[0], rules, {})
    assert {name for name in before if before[name].version != after[name].version} == {"bm_d", "settlement"}


def test_a_warning_goes_when_its_file_is_corrected(week):
    terms = "day,block_id,min_ratio\n2025-01-13,nobody,0.5\n"
    said = []
    publish(write_market(week, {"input/blocks.csv": terms}), said=said)
    stored = [message for (message,) in query(week, "SELECT message FROM warnings WHERE day = '2025-01-13'")]
    assert any("nobody" in message for message in stored)
    assert set(said) <= {message for (message,) in query(week, "SELECT message FROM warnings")}
    (week / "input/blocks.csv").rename(week / "input/blocks_old.csv")
    assert publish(week).days(Result.PUBLISHED) == DAYS[:1]
    assert query(week, "SELECT count(*) FROM warnings WHERE message LIKE '%blocks.csv%'") == [(0,)]
    edit(week / "input/blocks_old.csv", "2025-01-13,nobody,0.5\n", "")
    publish(week)
    assert query(week, "SELECT count(*) FROM warnings WHERE message LIKE '%nobody%'") == [(0,)]
