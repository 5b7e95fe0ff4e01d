"""A folder in which WMMSE aims at the sum rate under weights is resumed with that aim, and says so."""

import json
import shutil

import pytest

from noma_baselines import solve
from noma_env import allocate, make_objective, make_scenario, repair
from noma_lab import evaluation_draws, sweep

WEIGHTED = make_objective("weighted-sum-rate", weight=[3, 1, 1, 0.2])


def test_every_point_of_a_resumed_sweep_keeps_the_stored_aim(tmp_path):
    def run():
        vary = {"min_rate": [0, 0.1]}
        return sweep(["wmmse", "fp+repair"], vary=vary, draws=30, objective=WEIGHTED, out=tmp_path)

    weighted = run()
    assert "aims at" not in run().table()
    # Leave what a run with the other aim leaves if it is stopped in its first chunk.
    first = tmp_path / "points" / "0"
    shutil.rmtree(first / "chunks")
    shutil.rmtree(first.with_name("1"))
    manifest = json.loads((first / "run.json").read_bytes())
    for controller in manifest["settings"]["controllers"]:
        controller["aims_at"] = "sum rate"
    (first / "run.json").write_text(json.dumps(manifest), encoding="utf-8")

    for resumed in (run(), run()):
        for min_rate in resumed.values:
            network = evaluation_draws(make_scenario(min_rate=min_rate), draws=30)
            alpha = solve(network, "wmmse").alpha
            for name, used in (("wmmse", alpha), ("fp+repair", repair(network, alpha, objective=WEIGHTED))):
                expected = allocate(network, used, objective=WEIGHTED).value
                assert resumed[min_rate].per_draw(name)["value"] == pytest.approx(expected)
                assert f"{name} aims at the sum rate" in resumed[min_rate].table()
        assert resumed[0]["wmmse"].value < weighted[0]["wmmse"].value
