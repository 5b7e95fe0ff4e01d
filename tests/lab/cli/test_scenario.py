"""`noma scenario`."""

import pytest

from noma_env import Station, make_scenario
from noma_env.channels.presets import presets
from noma_lab.cli import main


@pytest.fixture
def printed(capsys, tmp_path):
    def printed(*arguments, edit=lambda text: text):
        with pytest.raises(SystemExit, match="0"):
            main(["scenario", *arguments])
        (tmp_path / "s.toml").write_text(edit(capsys.readouterr().out))
        return make_scenario(tmp_path / "s.toml")

    return printed


@pytest.mark.parametrize("name", presets())
def test_a_printed_preset_loads_back_equal(printed, name):
    assert printed(name) == make_scenario(name)


def test_settings_apply_before_printing(printed):
    assert printed("hex", "--set", "cells=19", "--set", "users=3") == make_scenario("hex", cells=19, users=3)


@pytest.mark.parametrize(
    ("old", "new", "overrides"),
    [
        ("users = 2", "users = [3, 1]", {"users": (3, 1)}),
        ("min_rate = 1.0", "min_rate = 2", {"min_rate": 2}),
        ("# speed_mps", "speed_mps", {"speed_mps": 3}),
        ("x_m = 200.0", "x_m = 300", {"distance_m": 300}),
        ("max_power_dbm = 46.0", "max_power_dbm = 43", {"tiers": {"macro": {"max_power_dbm": 43}}}),
    ],
)
def test_editing_a_value_changes_that_setting(printed, old, new, overrides):
    assert printed("paper", edit=lambda text: text.replace(old, new)) == make_scenario("paper", **overrides)


def test_a_station_can_be_added_and_a_line_appended(printed):
    station = '{ tier = "femto", x_m = 0, y_m = 90 },'
    scenario = printed("paper", edit=lambda text: text.replace("\n]", f"\n{station}\n]") + "speed_mps = 1\n")
    assert scenario.stations[2] == Station(tier="femto", x_m=0, y_m=90)
    assert (scenario.users, scenario.speed_mps) == ((2, 2, 2), 1)


def test_a_mistyped_name_suggests_the_right_one(capsys):
    with pytest.raises(SystemExit, match="1"):
        main(["scenario", "hetnt"])
    assert "Did you mean 'hetnet'?" in capsys.readouterr().err
