from datetime import date

import pytest

from schemas.errors import SettingsError
from schemas.settings import load_settings


def settings(folder, text):
    (folder / "market.toml").write_text(text, encoding="utf-8")
    return load_settings(folder)


def test_values_go_by_first_day_and_a_scenario_overrides_only_from_its_own(tmp_path):
    loaded = settings(
        tmp_path,
        """period_minutes = { 2025-10-01 = 15 }
           dam.price_cap = { 2020-01-01 = 100, 2022-01-01 = 200 }
           dam.merge_zones = { 2022-01-01 = { UA = ["IPS", "BEI"] } }
           scenarios.tight.dam.price_cap = { 2023-01-01 = 50 }""",
    )
    days = [date(year, 1, 1) for year in (2019, 2021, 2022, 2023)]
    assert [loaded.rules(day).dam.price_cap for day in days] == [None, 100, 200, 200]
    assert [loaded.rules(day, "tight").dam.price_cap for day in days] == [None, 100, 200, 50]
    assert [bool(loaded.rules(day).dam.merge_zones) for day in days] == [False, False, True, True]
    changes = [date(2025, 3, 30), date(2024, 10, 27), date(2025, 10, 26), date(2026, 3, 29)]
    assert [loaded.rules(day).period_count for day in changes] == [23, 25, 100, 92]


def test_the_folder_gives_the_name_and_further_scenarios(tmp_path):
    (tmp_path / "scenarios" / "wide").mkdir(parents=True)
    loaded = settings(tmp_path, "\ufeff[scenarios.calm]")
    assert (loaded.name, loaded.scenario_names) == (tmp_path.name, ["base", "calm", "wide"])
    with pytest.raises(SettingsError, match="did you mean 'wide'"):
        loaded.rules(date(2025, 1, 1), "wid")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("timezon = 'UTC'", "did you mean 'timezone'"),
        ("timezone = 'Mars/Olympus'", "not an IANA time zone"),
        ("period_minutes = 20", "60, 30 or 15"),
        ("dam.price_cp = 1", "dam: unknown key 'price_cp'; did you mean 'price_cap'"),
        ("dam.price_cp = { 2030-01-01 = 1 }", "did you mean 'price_cap'"),
        ("dam.method = 'fast'", "dam.method: should be 'exact' or 'pairwise', not 'fast'"),
        ("dam.price_cap = nan", "dam.price_cap: should be a finite number"),
        ("dam.price_cap = true", "dam.price_cap: should be a valid number"),
        ("dam.price_cap = { soon = 1 }", "'soon' is not a day"),
        (
            "dam.price_floor = 9\nscenarios.a.dam.price_cap = { 2030-01-01 = 1 }",
            "scenarios.a.dam: price_floor 9 is above",
        ),
        ("balancing.merge_zones = { X = ['A'], Y = ['A'] }", "zone 'A' is listed twice"),
        ("scenarios.a.timezone = 'UTC'", "a: unknown key 'timezone'; choose from: capacity_auction"),
        ("scenarios.a.dma.method = 'exact'", "did you mean 'dam'"),
        ("[scenarios.base]", "'base' is the plain settings"),
        ("[scenarios.'../up']", "folder's name"),
        ("[dam", "cannot be read as TOML"),
    ],
)
def test_wrong_settings_name_the_key_and_the_cure(tmp_path, text, message):
    with pytest.raises(SettingsError, match=message):
        settings(tmp_path, text)


def test_a_list_of_numbers_is_a_sweep_whose_name_stands_for_its_members(tmp_path):
    loaded = settings(
        tmp_path,
        """scenarios.markup.dam.sell_markup = [0.1, -0.05]
           [[scenarios.wide.change]]
           table = "capacities"
           where = { from_zone = ["HU", "RO"] }
           periods = [18, 19]
           add = { capacity_mw = [1000, 200.0] }""",
    )
    assert loaded.scenario_names == ["base", "markup@-0.05", "markup@0.1", "wide@200", "wide@1000"]
    assert loaded.expand(["wide", "base", "wide@200"]) == ["wide@200", "wide@1000", "base"]
    assert loaded.rules(date(2025, 1, 1), "markup@0.1").dam.sell_markup == 0.1
    rules = loaded.rules(date(2025, 1, 1), "wide@200")
    assert str(*rules.changes) == "capacities.capacity_mw + 200 where from_zone is HU or RO in periods 18, 19"
    assert type(rules).model_validate_json(rules.model_dump_json()) == rules
    with pytest.raises(SettingsError, match="is a sweep; name a member, such as wide@200"):
        loaded.require_scenario("wide")


def test_outside_its_days_a_change_or_a_whole_scenario_leaves_the_rules_as_they_are(tmp_path):
    loaded = settings(
        tmp_path,
        """scenarios.cap = { from = 2025-01-02, to = 2025-01-02, dam.price_cap = 5 }
           scenarios.trip.change = [{ outage = "coal", from = 2025-01-02, to = 2025-01-02 }]""",
    )
    for scenario in ("cap", "trip"):
        same = [loaded.rules(day, scenario) == loaded.rules(day) for day in (date(2025, 1, n) for n in (1, 2, 3))]
        assert same == [True, False, True]


def test_a_scenario_may_stand_in_a_file_of_its_own_but_not_in_both_places(tmp_path):
    saved = tmp_path / "scenarios" / "growth" / "scenario.toml"
    saved.parent.mkdir(parents=True)
    saved.write_text("[[change]]\ndemand = 1.05\n")
    assert settings(tmp_path, "[scenarios.growth]").changes_of("growth")[0].demand == 1.05
    with pytest.raises(SettingsError, match="defined twice"):
        settings(tmp_path, "scenarios.growth.dam.price_cap = 1")
    saved.write_text("[[change]]\ndemand = -1\n")
    with pytest.raises(SettingsError, match=r"scenario\.toml: scenarios\.growth, change 1: demand"):
        settings(tmp_path, "")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("table = 'order', drop = true", "change 1: unknown table 'order'; did you mean 'orders'"),
        ("table = 'orders', scale.prize = 2", "unknown column 'prize'; did you mean 'price'"),
        ("table = 'load', where.technology = 'coal', drop = true", "unknown column 'technology'"),
        ("table = 'orders', where.side = 'sel', drop = true", "did you mean 'sell'"),
        ("table = 'orders', where.day = '2025-01-01', drop = true", "`from` and `to` choose its days"),
        ("table = 'orders', scale.zone = 2", "not a number"),
        ("table = 'orders', set.volume_mw = ''", "volume_mw should be a number, not blank"),
        ("table = 'units', periods = [1], drop = true", "takes no `periods`"),
        ("table = 'orders'", "either `scale`"),
        ("scale.price = 2", "name the `table`"),
        ("demand = 1.1, outage = ['a']", "exactly one of"),
        ("outage = []", "empty list"),
        ("demnd = 1.1", "did you mean 'demand'"),
        ("demand = 1.1, from = 2025-01-02, to = 2025-01-01", "is after `to`"),
        (f"demand = {list(range(201))}", "has 201 values; give from 1 to 200"),
        ("demand = [1, 1.0]", "lists 1 twice"),
        ("demand = [1, 'two']", "only numbers"),
        ("table = 'orders', add.price = [1, 2], scale.price = [1, 2]", "at most one sweep"),
    ],
)
def test_a_wrong_change_is_refused_with_its_place(tmp_path, change, message):
    with pytest.raises(SettingsError, match=message):
        settings(tmp_path, f"scenarios.a.change = [{{ {change} }}]")
