"""Draws that are stacked or flattened, draws of one station, and HDF5's array types and filters."""

import itertools
import re

import gymnasium as gym
import h5py
import numpy as np
import pytest

from array_files import EVERY, save_matrix, save_npy, save_npz
from networks import DATA
from noma_env import load_network, make_recording, save_network

pytestmark = pytest.mark.filterwarnings("error")

INPUTS = DATA / "inputs"
FILL = {"max_power_dbm": 46, "noise_dbm": -107, "min_rate": 1, "values": "power"}
CELL = [0, 0, 1]
DRAWS = np.arange(1.0, 43).reshape(7, 2, 3) * 1e-11


@pytest.fixture
def path(tmp_path):
    return tmp_path / "n.mat"


def load(file, **keywords):
    return load_network(file, **FILL | {"cell": CELL} | keywords)


def offered(message):
    return [eval(f"dict({text})") for text in re.findall(r"\((shape=.*?) in Python", str(message))]


@pytest.mark.parametrize(
    ("name", "shape"), [("stacked.csv", (-1, 2, 3)), ("flattened.csv", (-1, 2, 3)), ("array-type.h5", None)]
)
def test_three_layouts_of_the_same_draws_load_alike(name, shape):
    with h5py.File(INPUTS / "array-type.h5") as file:
        assert np.array_equal(load(INPUTS / name, shape=shape).gain, file["gain"][()])


@EVERY
def test_values_are_taken_row_by_row_in_every_format(path, save):
    file = save(path, {"gain": np.asfortranarray(DRAWS.transpose(2, 1, 0).reshape(6, 7))})
    assert np.array_equal(load(file, shape=(3, 2, -1), axes="user,station,draw").gain, DRAWS)


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
@pytest.mark.parametrize("joined", ["first", "last", "all"])
def test_the_refusal_offers_the_keywords_that_restore_the_draws(path, order, joined):
    whole = DRAWS.transpose(order)
    stored = whole.reshape({"first": (-1, whole.shape[2]), "last": (len(whole), -1), "all": -1}[joined])
    with pytest.raises(ValueError, match="--shape=") as refusal:
        load(file := save_npy(path, stored))
    assert sum(np.array_equal(load(file, **keywords).gain, DRAWS) for keywords in offered(refusal.value)) == 1


def test_two_stacked_draws_that_pass_for_idle_stations_bring_their_shape(path):
    with pytest.warns(UserWarning, match="further draws|serve no user") as caught:
        load(file := save_matrix(path, DRAWS[:2].reshape(4, 3)))
    assert np.array_equal(load(file, **offered(caught[0].message)[0]).gain, DRAWS[:2])


def test_shape_serves_carriers_recordings_and_environments(path):
    file = save_matrix(path, DRAWS[:6].reshape(3, 12))
    band = load(file, shape=(-1, 2, 2, 3), axes="draw,carrier,station,user")
    assert np.array_equal(band.gain[1, 1], DRAWS[3])
    keywords = FILL | {"shape": (-1, 2, 3), "cell": CELL, "split": "all"}
    file = save_matrix(path, DRAWS.reshape(7, 6))
    assert np.array_equal(make_recording(file, **keywords).network.gain, DRAWS)
    flat = gym.make("MultiCellNOMA-v0", channels=str(file), **keywords)
    whole = gym.make("MultiCellNOMA-v0", channels=load(save_npy(path, DRAWS)), split="all")
    again = gym.make(gym.envs.registration.EnvSpec.from_json(flat.spec.to_json()))
    for env in (flat, again):
        assert np.array_equal(env.reset(seed=0)[0], whole.reset(seed=0)[0])


def test_only_a_shape_that_cuts_across_rows_warns(path):
    with pytest.warns(UserWarning, match=r"cuts across the rows of array, which has shape \(6, 7\)"):
        load(save_npy(path, DRAWS.reshape(7, 6).T), shape=(-1, 2, 3))
    episodes = save_npy(path, DRAWS[:6].reshape(2, 3, 6))
    assert np.array_equal(load(episodes, shape=(-1, 2, 3)).gain, DRAWS[:6])


@pytest.mark.parametrize("shape", [(), 6, "7x2x3", (-1, -1, 3), (0, 2, 3), (-2, 2, 3), (7.0, 2, 3), [[7, 2, 3]]])
def test_what_is_no_shape_is_refused(path, shape):
    with pytest.raises(ValueError, match="shape must list the axes' lengths"):
        load(save_npy(path, DRAWS), shape=shape)


def test_a_shape_that_cannot_be_used_is_refused_by_name(path):
    with pytest.raises(ValueError, match=r"42 values, and shape \(-1, 2, 4\) needs a multiple of 8"):
        load(save_npy(path, DRAWS), shape=(-1, 2, 4))
    with pytest.raises(ValueError, match=r"42 values, and shape \(2, 3\) needs 6"):
        load(save_npy(path, DRAWS), shape=(2, 3))
    save_network(path.with_suffix(".csv"), load(save_npy(path, DRAWS)))
    with pytest.raises(ValueError, match="Leave out shape= or --shape"):
        load(path.with_suffix(".csv"), shape=(-1, 2, 3))


def test_a_bad_value_is_named_by_its_place_in_the_file(path):
    stored = DRAWS.reshape(7, 6).copy()
    stored[2, 4] = -1
    with pytest.raises(ValueError, match=r"at array\[2, 4\]"):
        load(save_npy(path, stored), shape=(-1, 2, 3))


@pytest.mark.parametrize("cell", [None, "strongest", [0, 0, 0]])
def test_axes_without_a_station_give_draws_of_one_station(path, cell):
    stored = np.load(file := INPUTS / "one-station-2000-draws.npy")
    network = load(file, axes="draw,user", cell=cell)
    assert np.array_equal(network.gain, stored.reshape(2000, 1, 3))
    assert load(save_npy(path, stored.T), axes="user,draw", cell=cell) == network
    with pytest.raises(ValueError, match="does not fit axes 'draw,user'"):
        load(save_npy(path, DRAWS.transpose(0, 2, 1)), axes="draw,user", cell=cell)


def test_normalised_gains_above_1_load_without_a_word(path):
    gain = np.random.default_rng(0).exponential(size=(50, 6))
    network = load(save_npz(path, {"gain": gain}), shape=(-1, 2, 3), max_power_dbm=30, noise_dbm=30)
    assert network.gain.max() == gain.max() > 1


@pytest.mark.parametrize(
    ("dtype", "outer"), [(("f8", (7, 2, 3)), ()), ((("f8", (3,)), (2,)), (7,)), (("c16", (3,)), (7, 2))]
)
def test_the_axes_of_an_hdf5_array_type_follow_the_datasets(tmp_path, dtype, outer):
    with h5py.File(tmp_path / "n.h5", "w") as file:
        stored = file.create_dataset("gain", outer, np.dtype(dtype))
        values = DRAWS.astype(np.empty(0, dtype).dtype)
        stored.id.write(h5py.h5s.ALL, h5py.h5s.ALL, values, mtype=stored.id.get_type())
    assert np.array_equal(load(tmp_path / "n.h5", values="amplitude").gain, DRAWS**2)


def test_a_missing_hdf5_filter_is_named_unless_the_writer_skipped_it(tmp_path):
    for skipped in (0, 1):
        with h5py.File(tmp_path / f"{skipped}.h5", "w") as file:  # HDF5 keeps the numbers 256 to 511 for trials.
            filtered = {"chunks": DRAWS.shape, "compression": 400, "allow_unknown_filter": True}
            stored = file.create_dataset("gain", DRAWS.shape, float, **filtered)
            stored.id.write_direct_chunk((0, 0, 0), DRAWS.tobytes(), filter_mask=skipped)
    with pytest.raises(ValueError, match=r"h5: gain is compressed with the HDF5 filter 400, .* gzip"):
        load(tmp_path / "0.h5")
    assert np.array_equal(load(tmp_path / "1.h5").gain, DRAWS)
