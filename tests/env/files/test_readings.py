"""Files that could be misread: idle stations, odd axes, and variables beside a struct."""

import itertools
import re
import warnings

import numpy as np
import pytest

from array_files import EVERY, MATLAB, NESTED, save_npz
from noma_env import load_network

pytestmark = pytest.mark.filterwarnings("error")

FILL = {"max_power_dbm": 46, "noise_dbm": -107, "min_rate": 1}
G = np.array([[2e-10, 1e-11, 6e-12], [1e-13, 2e-13, 1e-8]])
NET = {"gain": G, "cell": [1, 1, 2], "max_power": [4.0, 2.0], "noise": 1e-14, "min_rate": 1.0}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "n.mat"


def load_noting(file, **fill):
    with warnings.catch_warnings(record=True, action="always") as caught:
        return load_network(file, **fill), " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("stations", [2, 3])
@pytest.mark.parametrize("budgets_in", ["file", "keyword", "neither"])
def test_an_idle_station_gives_the_right_network_or_a_request_that_settles_it(path, stations, budgets_in):
    layouts = [("station,user", 1), ("user,station", 1)]
    layouts += itertools.product(["draw,station,user", "station,user,draw"], [1, 2, 3, 4, 9])
    for (axes, draws), idle, first in itertools.product(layouts, range(stations), [0, 1]):
        serving = np.delete(np.arange(stations), idle)
        gain = np.arange(1.0, 1 + draws * stations * 4).reshape(draws, stations, 4)
        gain = gain if "draw" in axes else gain[0]
        order = [("draw", "station", "user")[-gain.ndim :].index(axis) for axis in axes.split(",")]
        variables = {"gain": gain.transpose(order), "cell": serving[[0, -1, 0, -1]] + first}
        dbm = np.full(stations, 30) if budgets_in == "neither" else 30 + 10 * np.arange(stations)
        fill = {"noise_dbm": 0, "min_rate": 1, "max_power_dbm": dbm if budgets_in == "keyword" else 30}
        if budgets_in == "file":
            variables["max_power_dbm"], fill["max_power_dbm"] = dbm, None
        try:
            network, notes = load_noting(save_npz(path, variables), **fill)
        except ValueError as error:
            true = {"axes": axes, "cell": (variables["cell"] - first).tolist()}
            printed = [eval(f"dict({text})") for text in re.findall(r"\((\w+=.*?) in Python", str(error))]
            offered = [load_noting(path.with_suffix(".npz"), **FILL, **keywords)[0] for keywords in printed]
            by_keywords = load_noting(path.with_suffix(".npz"), **fill, **true)[0]
            assert any(np.array_equal(o.gain.squeeze(), by_keywords.gain.squeeze()) for o in offered)
            stated = {"gain_axes": axes, "cell_counts_from": first}
            network, notes = load_noting(save_npz(path, variables | stated), **fill)
            assert network == by_keywords
        assert np.array_equal(network.gain, gain[..., serving, :])
        assert np.array_equal(serving[network.cell], serving[[0, -1, 0, -1]])
        assert network.max_power == pytest.approx(10 ** (dbm[serving] / 10 - 3))
        assert f"Station {idle + first} serves no user" in notes


@EVERY
def test_an_idle_middle_station_needs_no_help_and_lists_may_leave_it_out(path, save):
    file = save(path, {"gain": np.arange(1.0, 13).reshape(3, 4), "cell": [3, 1, 1, 3], "noise": 1})
    for budgets, rates in (([30, 0, 40], [1, 9, 2]), ([30, 40], [1, 2]), ([30, 40], [2, 1, 1, 2])):
        with pytest.warns(UserWarning, match="Station 2 serves no user"):
            network = load_network(file, max_power_dbm=budgets, min_rate=rates)
        assert network.gain[:, 0].tolist() == [1, 9]
        assert network.max_power == pytest.approx([1, 10])
        assert network.min_rate.tolist() == [2, 1, 1, 2]


def test_what_an_idle_station_leaves_unclear_is_refused(path):
    three_of_each = {"gain": np.ones((3, 3)), "cell": [0, 0, 2], "gain_axes": "station,user"}
    with pytest.raises(ValueError, match="one value a cell or one a user"):
        load_network(save_npz(path, three_of_each), **FILL | {"min_rate": [1, 2, 3]})
    with pytest.raises(ValueError, match=r"needs confirming.* --axes station,user"):  # More likely, stacked draws.
        load_network(save_npz(path, {"gain": np.ones((50, 3)), "cell": [0, 0, 1]}), **FILL)
    with pytest.raises(ValueError, match="cell_counts_from must be 0 or 1"):
        load_network(save_npz(path, NET | {"cell_counts_from": 2}))


@pytest.mark.parametrize("idle", range(3))
@pytest.mark.parametrize("flags", [True, False])
def test_a_csv_file_drops_an_idle_station_with_its_budget(tmp_path, idle, flags):
    serving = np.delete(np.arange(3), idle)
    rows = [
        f"{draw},{b},{u},{int(serving[u] == b) if flags else serving[u]},{100 * draw + 10 * b + u},{b + 1}\n"
        for draw, b, u in np.ndindex(2, 3, 2)
    ]
    (tmp_path / "n.csv").write_text("draw,station,user,serving,gain,max_power_w\n" + "".join(rows))
    with pytest.warns(UserWarning, match=f"Station '{idle}' serves no user"):
        network = load_network(tmp_path / "n.csv", noise_dbm=0, min_rate=1)
    assert network.gain[1].tolist() == [[100 + 10 * b, 101 + 10 * b] for b in serving]
    assert (network.cell.tolist(), network.max_power.tolist()) == ([0, 1], (serving + 1).tolist())


def test_only_the_usual_orders_are_inferred_silently(path):
    gain = np.arange(1.0, 55).reshape(9, 2, 3)
    for order in itertools.permutations(range(3)):
        network, notes = load_noting(save_npz(path, {"gain": gain.transpose(order), "cell": [0, 0, 1]}), **FILL)
        assert np.array_equal(network.gain, gain)
        assert ("not a usual order" in notes) == (order not in [(0, 1, 2), (1, 2, 0)])


@pytest.mark.parametrize("shape", [(9, 3), (2, 1, 3), (1, 3, 2)])
def test_a_guess_that_leaves_one_station_warns_until_the_axes_are_stated(path, shape):
    variables = {"gain": np.ones(shape), "cell": [0, 0, 0]}
    guessed, notes = load_noting(save_npz(path, variables), **FILL)
    assert "leaves only one station" in notes
    assert guessed.gain.shape == (np.prod(shape) // 3, 1, 3)
    assert load_network(save_npz(path, variables | {"gain_axes": notes.split("'")[1]}), **FILL) == guessed


@NESTED
def test_any_variable_but_the_gains_may_be_beside_the_struct(path, save):
    whole = load_network(save(path, NET))
    for name in NET.keys() - {"gain"}:
        rest = {key: value for key, value in NET.items() if key != name}
        assert load_network(save(path, {"net": rest, name: NET[name]})) == whole
    for harmless in ({"cell": NET["cell"]}, {"noise_dbm": -110}, {"min_rate": [1, 1, 1]}, {"noise": np.eye(4)}):
        assert load_network(save(path, {"net": NET} | harmless)) == whole


@NESTED
def test_a_value_that_differs_in_the_struct_and_beside_it_is_never_passed_over(path, save):
    inside = NET | {"gain_axes": "station,user"}
    for name, value in {"cell": [1, 2, 2], "max_power_dbm": 3, "noise": 2e-14, "gain_axes": "user,station"}.items():
        with pytest.raises(ValueError, match=rf"net\.{name.removesuffix('_dbm')} is .* {name} beside the struct"):
            load_network(save(path, {"net": inside, name: value}))
    with pytest.warns(UserWarning, match="gains in the struct 'net' are ignored"):
        assert np.array_equal(load_network(save(path, NET | {"net": {"gain": 2 * G}})).gain, G)


@MATLAB
def test_the_axes_may_be_the_rows_of_a_char_matrix(path, save):
    variables = NET | {"gain": np.stack([G, 2 * G], axis=2), "gain_axes": ["station", "user", "draw"]}
    for layout in (variables, {"net": variables}):
        assert np.array_equal(load_network(save(path, layout)).gain, [G, 2 * G])


@EVERY
def test_spare_axes_of_length_1_are_left_out_wherever_they_are(path, save):
    gain = np.arange(1.0, 25).reshape(2, 3, 4) * 1e-10
    for spare, stated in itertools.product([0, 1, 2, 3, (0, 3)], [{}, {"gain_axes": "station,user,draw"}]):
        network = load_network(save(path, NET | stated | {"gain": np.expand_dims(gain, spare)}))
        assert np.array_equal(network.gain, gain.transpose(2, 0, 1))
    unclear = {"gain": np.ones((1, 2, 1, 3)), "cell": [0, 0, 0], "gain_axes": "draw,station,user"}
    with pytest.raises(ValueError, match="Remove its spare axes"):
        load_network(save(path, unclear), **FILL)


@pytest.mark.parametrize(
    ("variables", "budgets", "message"),
    [
        ({"gain": np.ones((4, 2, 3))}, 46, "does not fit axes 'draw,user'. Name each axis"),
        ({"gain": np.ones((4, 3)), "max_power": [1, 2]}, None, "one station .* but the file has 2 budgets"),
        ({"gain": np.ones((4, 3))}, [46, 30], "max_power_dbm"),
    ],
)
def test_a_refusal_of_one_stations_draws_names_no_rule_that_was_not_given(path, variables, budgets, message):
    with pytest.raises(ValueError, match=message) as refusal:
        load_network(save_npz(path, variables), axes="draw,user", **FILL | {"max_power_dbm": budgets})
    assert "strongest" not in str(refusal.value)
