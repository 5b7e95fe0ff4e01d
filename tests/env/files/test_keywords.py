"""`variable`, `axes`, `cell` and `values`, which say what a file holds."""

import itertools

import gymnasium as gym
import h5py
import numpy as np
import pytest

from array_files import EVERY, NESTED, save_h5, save_matrix, save_npy, save_npz, save_v7
from noma_env import load_network, make_recording
from noma_env.files.networks import load_with_contents

pytestmark = pytest.mark.filterwarnings("error")

FILL = {"max_power_dbm": 30, "noise_dbm": 0, "min_rate": 0}
G = np.array([[25.0, 4, 1], [1, 2, 100]])
H = np.array([[3 + 4j, -2, 1j], [-1j, 1 - 1j, 6 - 8j]])  # Its squared lengths are G.
CELL = [0, 0, 1]
DRAWS = np.array([G * draw for draw in range(1, 6)])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "n.mat"


def load(file, **keywords):
    return load_network(file, **FILL | keywords)


def save_links(path, array):
    rows = [f"s{b},u{u},{value}\n" for (b, u), value in np.ndenumerate(array)]
    path.with_suffix(".csv").write_text("station,user,gain\n" + "".join(rows))
    return path.with_suffix(".csv")


KINDS = [("power", G), ("db", 10 * np.log10(G)), ("loss-db", -10 * np.log10(G)), ("amplitude", H)]
KINDS += [("amplitude", -np.sqrt(G))]


@EVERY
def test_each_kind_of_values_is_converted_in_named_arrays(path, save):
    for values, stored in KINDS:
        assert load(save(path, {"H": stored}), cell=CELL, values=values).gain == pytest.approx(G)


@pytest.mark.parametrize("save", [save_npy, save_matrix, save_links])
def test_each_kind_of_values_is_converted_in_bare_files(path, save):
    for values, stored in KINDS:
        assert load(save(path, stored), cell=CELL, values=values).gain == pytest.approx(G)
    with pytest.raises(ValueError, match=r"complex.*--values amplitude"):
        load(save(path, H), cell=CELL)
    with pytest.raises(ValueError, match=r"got -25.*--values db.*--values amplitude"):
        load(save(path, -G), cell=CELL)


def test_small_types_neither_wrap_round_nor_vanish(path):
    for stored, values, gain in [("u1", "loss-db", 1e-20), ("u1", "amplitude", 4e4)]:
        network = load(save_npy(path, np.full((1, 2), 200, stored)), cell=[0, 0], values=values)
        assert network.gain[0, 0] / gain == pytest.approx(1)
    tiny = load(save_npy(path, (H * 1e-25).astype("c8")), cell=CELL, values="amplitude")
    assert tiny.gain * 1e50 == pytest.approx(G)


@pytest.mark.parametrize("names", [("r", "i"), ("real", "imag"), ("Im", "Re")])
def test_complex_compound_types_are_read(path, names):
    stored = np.zeros(H.shape, [(name, ">f4") for name in names])
    for name in names:
        stored[name] = H.real if name[0] in "rR" else H.imag
    assert load(save_h5(path, {"h": stored}), cell=CELL, values="amplitude").gain == pytest.approx(G)


@pytest.mark.parametrize("name", ["pathloss", "PL", "H_dB", "gaindB"])
def test_a_name_that_suggests_decibels_needs_values(path, name):
    with pytest.raises(ValueError, match="--values loss-db"):
        load(save_npz(path, {name: G}), cell=CELL)


@NESTED
def test_a_path_reaches_into_groups_and_takes_the_variables_round_it(path, save):
    file = save(path, {"a": {"b": {"H": G, "other": 2 * G}, "cell": CELL}, "noise": 3.0})
    for variable in ("a/b/H", "/a/b/H", "a.b.H"):
        network = load(file, variable=variable, values="power", noise_dbm=None)
        assert (network.gain.tolist(), network.cell.tolist(), network.noise[0]) == (G.tolist(), CELL, 3)
    assert np.array_equal(load(file, variable="a/b/other", values="power").gain, 2 * G)
    for variable, message in [
        (None, "--variable a/b/H .*--variable a/b/other"),
        ("a/b", r"not an array.*'a/b/H'"),
        ("a/b/othr", "Did you mean 'other'"),
    ]:
        with pytest.raises(ValueError, match=message):
            load(file, variable=variable)
    assert np.array_equal(load(save(path, {"a": {"b": {"gain": G, "cell": CELL}}})).gain, G)


def test_a_group_that_contains_itself_is_not_searched_for_ever(path):
    with h5py.File(save_h5(path, {"a": {"H": G}}), "r+") as file:
        file["a/again"] = file["a"]
    with pytest.raises(ValueError, match="too many to search"):
        load(path.with_suffix(".h5"), cell=CELL)
    assert np.array_equal(load(path.with_suffix(".h5"), variable="a/H", cell=CELL, values="power").gain, G)


def test_keywords_replace_the_files_layout_but_its_axes_describe_only_its_gain(path):
    square = np.array([[1.0, 2], [3, 4]])
    file = save_npz(path, {"gain": square, "gain_axes": "user,station", "cell": [1, 0], "H": square})
    network = load(file, axes=["station", "user"], cell="diagonal")
    assert (network.gain.tolist(), network.cell.tolist()) == (square.tolist(), [0, 1])
    with pytest.raises(ValueError, match="ambiguous"):
        load(file, variable="H")


def test_axes_put_any_order_right(path):
    cube = np.arange(1.0, 28).reshape(3, 3, 3)
    for order in itertools.permutations(range(3)):
        file = save_npz(path, {"gain": cube.transpose(order)[:, None]})
        axes = ",".join(("draw", "station", "user")[axis] for axis in order)
        assert np.array_equal(load(file, axes=axes, cell="diagonal").gain, cube)
    for cell in ("diagonal", "strongest", [0, 1, 2]):
        with pytest.raises(ValueError, match=r"ambiguous. Add --axes"):
            load(file, cell=cell)


def test_the_strongest_station_counts_the_budgets(path):
    said = {"cell": "strongest", "axes": "station,user"}
    assert load(save_npz(path, {"gain": G}), **said).cell.tolist() == CELL
    # With ten times the power, the second station gives the middle user 20 against 4, and the first 10 against 25.
    assert load(save_npz(path, {"gain": G}), **said, max_power_dbm=[30, 40]).cell.tolist() == [0, 1, 1]
    file = save_npz(path, {"gain": G, "max_power": [1, 10]})
    assert load(file, cell="strongest", max_power_dbm=None).cell.tolist() == [0, 1, 1]
    assert load(save_links(path, G), cell="strongest", max_power_dbm=[30, 40]).cell.tolist() == [0, 1, 1]


def test_a_strongest_station_that_differs_by_draw_is_not_settled_silently(path):
    gain = DRAWS.copy()
    gain[0, 1, 1] = 5  # Above the first station's 4, in this draw alone.
    file, said = save_npz(path, {"gain": gain}), {"cell": "strongest", "axes": "draw,station,user"}
    with pytest.raises(ValueError, match=r"--cell 0,0,1 .*on average.*--cell 0,1,1 .*first draw"):
        load(file, **said)
    assert load_with_contents(file, lambda labels: 0, **said, **FILL)[0].cell.tolist() == [0, 1, 1]
    assert load(save_npz(path, {"gain": DRAWS}), **said).cell.tolist() == CELL


@EVERY
def test_a_matrix_of_marks_is_read_either_way_round(path, save):
    marks = np.array([[1, 1, 0], [0, 0, 1]], "u1")
    for cell, gain in itertools.product([marks, marks.T], [G, DRAWS]):
        network = load(save(path, {"gain": gain, "cell": cell}))
        assert np.array_equal(network.gain, gain)
        assert network.cell.tolist() == CELL
    with pytest.raises(ValueError, match="a 1 for each user's one station"):
        load(save(path, {"gain": G, "cell": np.ones((2, 3))}), axes="station,user")


def test_marks_that_could_be_read_in_two_ways_are_refused(path):
    cycle = save_npz(path, {"gain": np.ones((3, 3)), "cell": np.eye(3, dtype=bool)[[1, 2, 0]]})
    with pytest.raises(ValueError, match=r"--axes station,user .*--axes user,station"):
        load(cycle)
    assert [load(cycle, axes=axes).cell.tolist() for axes in ("station,user", "user,station")] == [
        [2, 0, 1],
        [1, 2, 0],
    ]
    two_draws = save_npz(path, {"gain": DRAWS[:2], "cell": [[1, 1, 0], [0, 0, 1]]})
    with pytest.raises(ValueError, match=r"more than one way.*--cell 0,0,1.*counted from 1"):
        load(two_draws, axes="draw,station,user")


def test_a_cell_for_each_draw_is_read_from_arrays_and_tables(path):
    cells = np.array([CELL, CELL, [1, 1, 0], CELL, CELL])
    rows = [f"{d},{b},{u},{int(cells[d, u] == b)},{value}\n" for (d, b, u), value in np.ndenumerate(DRAWS)]
    path.with_suffix(".csv").write_text("draw,station,user,serving,gain\n" + "".join(rows))
    save_v7(path, {"gain": DRAWS.transpose(1, 2, 0), "cell": cells.T + 1, "gain_axes": "station,user,draw"})
    for file in (path, path.with_suffix(".csv")):
        network, _ = load_with_contents(file, lambda labels: 2, **FILL)
        assert (network.gain.tolist(), network.cell.tolist()) == (DRAWS[2].tolist(), [1, 1, 0])
        with pytest.raises(ValueError, match="differs between draws"):
            load(file)
    same = load(save_npz(path, {"gain": DRAWS, "cell": [CELL] * 5}), axes="draw,station,user")
    assert (same.gain.shape, same.cell.tolist()) == (DRAWS.shape, CELL)


def test_a_table_of_links_takes_another_column_and_refuses_axes(path):
    file = path.with_suffix(".csv")
    file.write_text("station,user,serving,Path loss (dB),distance\na,u,1,10,5\na,v,1,20,7\n")
    with pytest.raises(ValueError, match=r"--variable path_loss_db .*--variable distance"):
        load(file)
    assert load(file, variable="Path loss (dB)", values="loss-db").gain[0] == pytest.approx([0.1, 0.01])
    with pytest.raises(ValueError, match="Leave out axes"):
        load(file, axes="station,user")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"values": "dB"}, "Did you mean 'db'"),
        ({"cell": "strong"}, "Did you mean 'strongest'"),
        ({"cell": [0, 0.5, 1]}, "whole station number"),
        ({"cell": [0, 1, 1, 1]}, "does not fit"),
        ({"cell": "diagonal"}, "one as long for users"),
        ({"axes": "station,usr"}, "axis in axes 'usr'"),
        ({"axes": "user,station"}, "does not fit axes"),
        ({"variable": 3}, "variable must be a name"),
        (
            {"cell": "strongest", "axes": "station,user", "max_power_dbm": [1, 2, 3]},
            "each of the file's 2 stations",
        ),
    ],
)
def test_a_bad_keyword_is_named(path, keywords, message):
    with pytest.raises(ValueError, match=message):
        load(save_npz(path, {"gain": G, "cell": CELL}), **keywords)


def test_the_keywords_reach_recordings_and_environments(path):
    file = save_h5(path, {"run": {"h": np.sqrt(DRAWS).transpose(0, 2, 1) * 1j, "x": DRAWS}})
    said = {"variable": "run/h", "axes": "draw,user,station", "cell": CELL, "values": "amplitude", **FILL}
    assert make_recording(file, split="all", **said).num_cells == 2
    env = gym.make("MultiCellNOMA-v0", channels=str(file), split="evaluation", **said)
    env.reset(seed=0)
    assert env.unwrapped.network.gain == pytest.approx(DRAWS[4])
    assert gym.make_vec("MultiCellNOMA-v0", 2, channels=str(file), **said).action_space.shape == (2, 2)
