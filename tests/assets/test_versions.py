"""A version must cover all that a stage's results depend on, or a rerun would keep a stale number."""

from dataclasses import replace

import pytest

from assets import ALL, Stage, StageOutput
from assets.engine.plan import MarketFolder
from assets.engine.stages import STAGES, DayInProgress, in_order
from market_io.store.tables import to_arrow, to_frame
from tests.markets import CASES, unpack_case, write_market
from tests.staged import compute_day
from tests.worked_days import MARKETS

pytestmark = pytest.mark.slow

RUNNING_CASES = sorted(case.stem for case in CASES.glob("*.txt") if not case.name.startswith("files-"))


def rows(output):
    return output.warnings, {table: to_arrow(table, frame).to_pylist() for table, frame in output.tables.items()}


def with_every_column(stage, rules):
    return replace(stage, inputs=dict.fromkeys(stage.reads(rules), ALL))


@pytest.mark.parametrize("case", RUNNING_CASES)
def test_a_stage_gives_the_same_from_stored_results_and_its_declared_columns(case, tmp_path):
    market = MarketFolder.open(write_market(tmp_path, unpack_case(case)))
    for scenario in market.settings.scenario_names:
        day = market.inputs.days(scenario)[0]
        whole = DayInProgress(market.settings.rules(day, scenario), market.inputs.load(day, scenario).tables)
        for name, stage in STAGES.items():
            stored = {table: to_frame(table, to_arrow(table, whole.results[table])) for table in stage.results}
            alone = DayInProgress(whole.rules, whole.inputs, stored).compute(stage)
            assert rows(alone) == rows(whole.compute(with_every_column(stage, whole.rules))), (scenario, name)


def stage(name, **declared):
    defaults = {"tables": (), "compute": lambda day: StageOutput({})}
    return Stage(name=name, description="", code_version=1, **defaults | declared)


def test_a_stage_is_handed_only_what_it_declares():
    handed = []
    spy = stage(
        "spy",
        inputs={"units": ("unit", "min_mw")},
        results=("dam_flows",),
        settings=("dam.pricing",),
        compute=lambda day: handed.append(day) or StageOutput({}),
    )
    compute_day(*MARKETS["hourly"]).compute(spy)
    assert {table: list(frame) for table, frame in handed[0].inputs.items()} == {"units": ["unit", "min_mw"]}
    assert (list(handed[0].results), handed[0].settings) == (["dam_flows"], {"dam.pricing": "coupled"})


def test_stages_follow_those_that_they_read():
    stages = [stage("a", results=("t",)), stage("z", tables=("t",))]
    assert list(in_order(stages)) == ["z", "a"]
    with pytest.raises(ValueError, match="no stage stores"):
        in_order(stages[:1])
