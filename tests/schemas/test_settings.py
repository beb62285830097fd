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
