"""Radio maps in files: their formats, their place in TOML files, and the hash that guards stored results."""

import gc
import pickle
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
import scipy.io

from networks import DATA, ROOT
from noma_env import make_scenario
from noma_env.channels import radio_map
from noma_env.files.scenarios import scenario_text
from noma_lab import evaluate

GAIN = 1e-10 * np.random.default_rng(0).random((2, 3, 4))
TRACED = sorted((Path(__file__).parents[3] / "benchmarks" / "maps").glob("*.npz"))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("mine.npy", GAIN)


def mine(name="mine.npy", **overrides):
    return make_scenario("city", **{"radio_map": name, "pixel_m": 5} | overrides)


def test_every_format_gives_the_same_scenario():
    np.savez_compressed("mine.npz", anything=np.asfortranarray(GAIN))
    scipy.io.savemat("mine.mat", {"gain": GAIN, "other": np.ones(3)})
    with h5py.File("mine.h5", "w") as file:
        file["maps/path_gain"] = GAIN
    for name in ("mine.npy", Path("mine.npz"), "mine.mat", "mine.h5"):
        assert mine(name) == mine(GAIN)


@pytest.mark.parametrize(
    ("name", "save"), [("a.npz", lambda name, held: np.savez(name, **held)), ("a.mat", scipy.io.savemat)]
)
def test_a_file_may_give_the_pixels_side_and_the_stations_places(name, save):
    save(name, {"gain": GAIN, "pixel_m": 2, "station_m": [[1, 2], [-3, 4]]})
    for pixel_m, places in ((None, [(1, 2), (-3, 4)]), (4, [(2, 4), (-6, 8)])):
        assert [(station.x_m, station.y_m) for station in mine(name, pixel_m=pixel_m).stations] == places


@pytest.mark.parametrize(
    ("held", "message"),
    [
        ({"gain": 10 * np.log10(GAIN)}, "If these are dB"),
        ({"a": GAIN, "b": GAIN}, r"one named gain\. It has \['a', 'b'\]"),
        ({"gain": GAIN, "pixel_m": [5, 4]}, "pixel_m must be square, got 5 m by 4 m"),
        ({"gain": GAIN, "pixel_m": 5, "station_m": np.ones((2, 3))}, r"\[x, y\] for 2 stations"),
        ({"gain": GAIN, "station_m": np.ones((2, 2))}, "must hold pixel_m too"),
    ],
)
def test_a_fault_names_the_file_once(held, message):
    np.savez("bad.npz", **held)
    with pytest.raises(ValueError, match=rf"^bad\.npz: (?!bad).*{message}"):
        mine("bad.npz")


def test_an_oversized_map_is_refused_before_it_is_read(monkeypatch):
    monkeypatch.setattr(radio_map, "MAX_MAP_GAINS", GAIN.size - 1)
    monkeypatch.delattr("noma_env.files.stored.Variable.read")
    with pytest.raises(ValueError, match=r"mine\.npy: radio_map may hold at most 23 gains"):
        mine()


def test_a_wrong_name_is_explained():
    with pytest.raises(FileNotFoundError, match=r"absent\.npy"):
        mine("absent.npy")
    with pytest.raises(ValueError, match="a shipped map: munich"):
        mine("berlin")
    with pytest.raises(ValueError, match="radio_map of the scenario 'city'"):
        make_scenario("mine.npy")


def test_a_scenario_outlives_its_file():
    scenario = mine()
    Path("mine.npy").unlink()
    assert pickle.loads(pickle.dumps(scenario)).sample(3, seed=0) == scenario.sample(3, seed=0)
    assert make_scenario(scenario, users=3) == mine(GAIN, users=3)


def test_settings_of_an_array_need_that_array_again_once_no_scenario_holds_it():
    settings = mine(GAIN / 7).settings()
    gc.collect()
    with pytest.raises(ValueError, match="hold only its hash"):
        make_scenario(settings)
    assert make_scenario(settings, radio_map=GAIN / 7).settings() == settings
    with pytest.raises(ValueError, match=r"numpy\.save"):
        scenario_text(mine(GAIN))


def test_giving_the_same_map_again_keeps_its_stations():
    stations = [{"tier": "macro", "x_m": 1, "y_m": 2}, {"tier": "small", "x_m": 3, "y_m": 4}]
    scenario = mine(tiers={"small": {"max_power_dbm": 45}}, stations=stations)
    assert make_scenario(scenario.settings(), radio_map=GAIN) == scenario


def test_other_gains_under_the_same_name_are_noticed():
    settings = mine().settings()
    evaluate("distributed", mine(), draws=4, out="results")
    np.save("mine.npy", GAIN[:, ::-1])
    with pytest.raises(ValueError, match="holds other gains"):
        make_scenario(settings)
    np.save("mine.npy", GAIN / 2)
    with pytest.raises(ValueError, match="radio_map_sha256"):
        evaluate("distributed", mine(), draws=4, out="results")


def test_a_path_in_a_toml_file_starts_at_that_files_folder():
    Path("study").mkdir()
    np.save("study/mine.npy", GAIN / 2)
    Path("study/short.toml").write_text('preset = "city"\nradio_map = "mine.npy"\npixel_m = 5\n')
    scenario = make_scenario("study/short.toml")
    assert scenario == make_scenario(scenario.settings()) == mine(GAIN / 2)
    Path("study/printed.toml").write_text(scenario_text(mine()))
    assert make_scenario("study/printed.toml") == mine()


@pytest.mark.parametrize("path", TRACED, ids=lambda path: path.stem)
def test_a_traced_city_loads_with_no_other_setting(path):
    scenario = make_scenario("city", radio_map=path)
    assert (scenario.num_cells, scenario.pixel_m) == (7, 5)


def test_a_map_in_a_group_has_the_pixel_size_that_lies_beside_it():
    with h5py.File("map.h5", "w") as file:
        file["run/gain"], file["run/pixel_m"], file["run/station_m"] = GAIN, 7.0, [[0.0, 0.0], [7.0, 7.0]]
    assert make_scenario("city", radio_map="map.h5").settings()["pixel_m"] == 7


@pytest.mark.filterwarnings("error")
def test_grey_levels_bring_a_warning_and_true_or_normalised_gains_do_not():
    # A median of 0.5 is -3 dB, and 46 dBm - 3 dB + 107 dBm = 150 dB.
    with pytest.warns(UserWarning, match=r"SNRs near 150 dB.*grey levels.*10 \*\* "):
        mine(DATA / "maps" / "grey-map.npy")
    grey = np.load(DATA / "maps" / "grey-map.npy")
    mine(10 ** ((100 * grey - 147) / 10))
    mine(grey, noise_dbm_per_hz=-40)


def test_the_side_of_a_pixel_may_be_an_equal_pair():
    np.savez("pair.npz", gain=GAIN, pixel_m=[5, 5])
    assert mine(pixel_m=(5, 5)) == mine("pair.npz", pixel_m=None) == mine()
    assert make_scenario(mine(pixel_m=2), pixel_m=np.array([5.0, 5.0])) == mine()


def test_the_deepmimo_recipe_puts_each_receivers_summed_paths_on_its_pixel():
    page = (ROOT / "docs" / "radio-maps.md").read_text(encoding="utf-8").partition("## From DeepMIMO")[2]
    names = {"np": np, "make_scenario": make_scenario}
    exec(page.split("```")[1].removeprefix("python"), names)
    # These have the attributes of DeepMIMO's `Dataset`: two equal paths and a missing one, and a pair of spacings.
    places = np.array([[10 + 2 * x, -7 + 2 * y, 1.5] for y, x in np.ndindex(3, 4)], np.float32)
    paths = 10 * np.log10(GAIN.reshape(2, 12, 1) * [0.5, 0.5, np.nan])
    spacing = np.array([2, 2], np.float32)
    scenario = names["scenario_of"]([SimpleNamespace(rx_pos=places, power=p, grid_spacing=spacing) for p in paths])
    assert scenario.pixel_m == 2
    assert scenario.radio_map.gain / GAIN == pytest.approx(1)
