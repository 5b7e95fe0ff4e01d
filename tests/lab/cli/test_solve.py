"""`noma solve`."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

import noma_baselines
from noma_env import Network, make_scenario, save_network
from noma_lab.cli import main

# Weak: 7 / (3 + 4) = 1, so 1 bit. Head: 3 / 1 = 3, so 2 bits.
ONE_CELL = Network(gain=[[1, 1 / 4]], cell=[0, 0], max_power=10, noise=1, min_rate=1)


@pytest.fixture
def run(capsys, tmp_path):
    def run(content, *arguments, suffix=".npz", status=0):
        path = tmp_path / f"n{suffix}"
        if isinstance(content, str):
            path.write_text(content, "utf-8")
        else:
            save_network(path, content)
        with pytest.raises(SystemExit) as stop:
            main(["solve", str(path), *arguments])
        assert stop.value.code == status
        return capsys.readouterr()

    return run


def two_links(gain, min_rate=1):
    return Network(gain=gain, cell=[0, 1], max_power=1, noise=1, min_rate=min_rate)


def test_json_has_the_whole_solution(run):
    assert json.loads(run(ONE_CELL, "--format", "json").out) == {
        "format_version": 1,
        "method": "jspa",
        "objective": {"name": "sum-rate"},
        "draw": None,
        "status": "optimal",
        "feasible": True,
        "sum_rate": pytest.approx(3),
        "value": pytest.approx(3),
        "upper_bound": pytest.approx(3),
        "cause": None,
        "spectral_radius": None,
        "required_alpha": None,
        "stations": [0],
        "users": [0, 1],
        "cell": [0, 0],
        "min_rate": [1, 1],
        "alpha": [1],
        "order": [1, 0],
        "power": pytest.approx([3, 7]),
        "rate": pytest.approx([2, 1]),
        "band": None,
    }


def test_the_table_lists_users_in_decoding_order_by_the_files_numbers(run):
    text = run(ONE_CELL, suffix=".mat").out
    assert [" ".join(line.split()) for line in text.splitlines()[4:6]] == ["1 2 1 0 7 1 1", "1 1 1 1 3 2 1"]
    assert "Sum rate: 3 bit/s/Hz. This is the global optimum." in text


def test_labels_stay_text_in_every_format(run):
    labels = ["=1+1", "007", "[red]a_b&\x1b[2J"]
    text = "station,user,serving,gain\n" + "".join(f"@s,{label},1,{4**i}\n" for i, label in enumerate(labels))
    fill = ("--max-power-dbm", "40", "--noise-dbm", "30", "--min-rate", "1", "--format")
    out = {form: run(text, *fill, form, suffix=".csv").out for form in ("table", "json", "csv", "latex")}
    assert not any("\x1b" in printed for printed in out.values())
    assert json.loads(out["json"])["users"] == labels
    assert r"[red]a_b&\x1b[2J" in out["table"]
    assert r"a\_b\&" in out["latex"]
    rows = list(csv.DictReader(out["csv"].splitlines(), quoting=csv.QUOTE_NONNUMERIC))
    assert [(row["station"], row["user"]) for row in rows[:2]] == [("'@s", "'=1+1"), ("'@s", "007")]
    # The first user has floor 1 and needs half of 10 + 1 watts.
    assert (rows[0]["power_w"], rows[0]["status"]) == (pytest.approx(5.5), "optimal")


@pytest.mark.parametrize(("suffix", "label"), [(".npz", "2"), (".csv", "2"), (".mat", "3")])
def test_a_draw_is_chosen_as_the_file_numbers_it(run, suffix, label):
    batch = make_scenario(min_rate=0).sample(4, seed=0)
    result = json.loads(run(batch, "--draw", label, "--format", "json", suffix=suffix).out)
    assert result["sum_rate"] == noma_baselines.solve(batch[2], "jspa").sum_rate
    assert "first of 4 draws" in run(batch, suffix=suffix).err
    assert "one of the file's draws" in run(batch, "--draw", "9", suffix=suffix, status=1).err


def test_too_little_power_is_explained(run):
    network = two_links([[1 / 4, 0], [0, 2]])  # An SINR of 1 takes α = 1 / gain.
    assert "Station 0 needs 4 times its budget (+6.02 dB)" in run(network).out
    result = json.loads(run(network, "--format", "json").out)
    assert (result["status"], result["cause"], result["power"]) == ("infeasible", "power", None)
    assert result["required_alpha"] == pytest.approx([4, 0.5])


def test_too_much_interference_is_explained(run):
    network = two_links([[1, 2], [2, 1]])  # Each cell needs twice the other's power.
    assert "spectral radius of their coupling is 2," in run(network).out
    assert json.loads(run(network, "--format", "json").out)["required_alpha"] == [None, None]
    assert "no signal from its own station" in run(two_links([[0, 1], [1, 1]])).out


def test_a_method_that_finds_nothing_is_told_from_an_infeasible_network(run):
    network = two_links([[100, 20], [0, 4]])  # At full power the second SINR is 4 / 21; at α₀ = 0.1 it is 4 / 3.
    text = run(network, "--method", "distributed").out
    assert "not-found" in text
    assert "The network is feasible, but distributed found no point" in text
    assert "infeasible" not in text


@pytest.mark.parametrize("method", ["distributed", "min-power", "jspa-grid:step=0.5", "jrpa"])
def test_only_jspa_claims_the_optimum(run, method):
    text = run(ONE_CELL, "--method", method).out
    assert "Sum rate" in text
    assert "optimum" not in text


def test_an_open_gap_shows_the_bound_and_claims_no_optimum(run, monkeypatch):
    stopped = replace(noma_baselines.solve(ONE_CELL, "jspa"), status="gap-open", upper_bound=np.float64(3.5))
    monkeypatch.setattr(noma_baselines, "solve", lambda network, method, objective: stopped)
    text = run(ONE_CELL).out
    assert "Upper bound: 3.5 bit/s/Hz, a gap of 0.5." in text
    assert "optim" not in text.partition("by jspa")[2]


def test_flags_and_doubts_are_reported_on_standard_error(run):
    assert "--min-rate replaces the file's min_rate" in run(ONE_CELL, "--min-rate", "0").err
    losses = "station,user,serving,gain_db,noise_dbm,min_rate\na,u,1,90,-100,1\n"
    assert "--max-power-dbm" in run(losses, suffix=".csv", status=1).err
    assert "Check the units" in run(losses, "--max-power-dbm", "30", suffix=".csv").err
    assert "Leave out --draw" in run(ONE_CELL, "--draw", "0", status=1).err
    assert "Did you mean 'jspa'?" in run(ONE_CELL, "--method", "jpsa", status=1).err


def test_an_idle_station_is_dropped_with_a_note_and_the_rest_keep_their_labels(run):
    links = "station,user,serving,gain\nidle,a,0,9\nidle,b,0,9\nbusy,a,1,1\nbusy,b,1,0.25\n"
    flags = ["--max-power-dbm", "0,40", "--noise-dbm", "30", "--min-rate", "1", "--format", "json"]
    out, err = run(links, *flags, suffix=".csv")
    assert json.loads(out)["stations"] == ["busy"]
    assert json.loads(out)["sum_rate"] == pytest.approx(3)  # What is left is ONE_CELL.
    assert "Station 'idle' serves no user and is dropped" in err
    assert "station idle: 0, station busy: 40" in err


def test_an_objective_has_its_own_value_and_claims(run):
    # Equal SINRs s: the head takes s watts, and the weak user s (s + 4). So s² + 5 s = 10.
    least = np.log2(1 + (np.sqrt(65) - 5) / 2)
    result = json.loads(run(ONE_CELL, "--objective", "max-min", "--format", "json").out)
    assert result["objective"] == {"name": "max-min"}
    assert (result["value"], result["sum_rate"]) == pytest.approx((least, 2 * least), rel=1e-4)
    text = run(ONE_CELL, "--objective", "max-min").out
    assert "Least rate: 1.339" in text
    assert "The sum rate there is 2.67" in text
    assert "only at the sum rate" not in text
    row = next(csv.DictReader(run(ONE_CELL, "--objective", "max-min", "--format", "csv").out.splitlines()))
    assert (row["objective"], float(row["value"])) == ("max-min", result["value"])
    assert "Did you mean 'max-min'" in run(ONE_CELL, "--objective", "maxmin", status=1).err


def test_a_method_that_aims_at_the_sum_rate_says_so_under_another_objective(run):
    text = run(ONE_CELL, "--objective", "energy-efficiency:static_power_w=5:power_slope=1", "--method", "jrpa").out
    assert "Energy efficiency: 0.2 bit/s/Hz/W. jrpa aims only at the sum rate" in text  # 3 bits for 5 + 10 watts
    assert "does not prove" in text
    assert "bound" not in text


def test_orthogonal_access_shows_its_bands_and_no_decoding_order(run):
    network = replace(ONE_CELL, min_rate=0)
    result = json.loads(run(network, "--method", "oma-equal", "--format", "json").out)
    assert result["band"] == [0.5, 0.5]
    assert result["rate"] == pytest.approx(np.log2([11, 3.5]) / 2)  # 5 W against half of the noise
    text = run(network, "--method", "oma-equal").out
    assert "Share of band" in text
    assert "Order" not in text
