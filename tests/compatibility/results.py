"""What the solvers and the command give, and what users keep: specs, sources and a training folder."""

import contextlib
import csv
import dataclasses
import io
import json
import pickle

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec

import noma_agents
import noma_agents.zoo
import noma_env
import noma_lab
from compatibility.interface import noma
from compatibility.trajectories import ID, PRESETS, run_single, run_vector
from noma_baselines import solve

TRAINING = {"recipe": "graph", "steps": 1, "seed": 3}
_ORDER = {"order": [1, 0, 0, 1]}
_SEARCH = {"tolerance": 0.001, "max_nodes": 50}
_SEQUENTIAL = _ORDER | {"start": "mre", "tolerance": 0.01, "max_iterations": 2}
# Each method, with a value other than the default for each of its options.
OPTIONS = {
    "jspa": _SEARCH,
    "jspa-grid": {"step": 0.2},
    "jspa-margin": _SEARCH | {"margin": 0.25},
    "semi-centralized": {},
    "semi-centralized-grid": {"step": 0.2},
    "distributed": {},
    "min-power": {},
    "jrpa": _ORDER | _SEARCH,
    "jrpa-sequential": _SEQUENTIAL,
    "frpa": _ORDER,
    "frpa-grid": _ORDER | {"step": 0.2},
    "frpa-sequential": _SEQUENTIAL,
    "exhaustive": {"step": 0.1},
    "local": {"starts": 3},
}


def solutions(method):
    """Return a method's answer with its defaults, and with each option alone. The best α is inside its range."""
    gain = [[40, 60, 9, 14], [0.2, 0.1, 30, 90]]
    network = noma_env.Network(gain=gain, cell=[0, 0, 1, 1], max_power=[10, 2], noise=1, min_rate=0.5)
    choices = {"defaults": {}} | {name: {name: value} for name, value in OPTIONS[method].items()}
    found = {name: solve(network, method, **options) for name, options in choices.items()}
    return {name: [str(s.status), float(s.sum_rate), s.upper_bound is None] for name, s in found.items()}


def reports(folder):
    """Return the JSON and the CSV of `noma compare` and `noma solve`, and other data that programs read."""
    compare = ("compare", "--methods", "jspa,distributed+repair,random,constant", "--draws", 20, "--seed", 1)
    solve_file = ("solve", folder / "channels.npz", "--draw", 1)
    found = {}
    for name, words in {"compare": compare, "solve": solve_file, "outage": (*solve_file, "--min-rate", 9)}.items():
        found[f"{name} JSON"] = steady(json.loads(printed(*words, "--format", "json")))
        found[f"{name} CSV"] = rows_of(printed(*words, "--format", "csv"))
        found[f"{name} for people"] = [bool(printed(*words, "--format", form)) for form in ("table", "latex")]
    found["per draw"] = noma_lab.evaluate("jspa", draws=3).per_draw("jspa")
    found["evaluation draws"] = {name: noma_lab.evaluation_draws(name, draws=2, seed=1).gain for name in PRESETS}
    found["presets"] = {name: noma_env.make_scenario(name).settings() for name in PRESETS}
    return found | {"zoo": noma_agents.zoo.hyperparams}


def rows_of(text):
    """Return the rows of a CSV report."""
    return [steady({key: _number(cell) for key, cell in row.items()}) for row in csv.DictReader(io.StringIO(text))]


def scores_of(evaluation, per_draw=True):
    """Return all that an evaluation gives a program, with the first of its draws."""
    names = list(evaluation.methods)
    found = steady(evaluation.to_dict()) | {"ratio": evaluation.ratio(names[-1], names[0])}
    found["for people"] = [bool(evaluation.table(form)) for form in ("table", "latex", "csv", "json")]
    if per_draw:
        found["per draw"] = {name: evaluation.per_draw(name, limit=2) for name in names}
    return found


def printed(*words):
    """Return what a command prints, having checked that it succeeds."""
    with contextlib.redirect_stdout(io.StringIO()) as output:
        try:
            noma(*words)
        except SystemExit as stop:
            assert not stop.code
    return output.getvalue()


def store(folder):
    """Write the files that a user might keep."""
    noma_env.save_network(folder / "channels.npz", noma_env.make_scenario(min_rate=0.25).sample(10, seed=0))
    kept = {}
    settings = {"scenario": "mobile", "users": [3, 2], "action": "db", "episode_length": 2}
    for kind, env in {"single": gym.make(ID, **settings), "vector": gym.make_vec(ID, 2, **settings)}.items():
        (folder / f"spec-{kind}.json").write_text(env.spec.to_json(), encoding="utf-8")
        kept[f"spec-{kind}"] = env.spec
    kept["spec-single-with-scenario"] = gym.make(ID, scenario=noma_env.make_scenario("hex", cells=3)).spec
    for state in ("fresh", "used"):  # Use leaves cached internals on an object, and pickle stores them.
        gain = noma_env.make_scenario().sample(3, seed=0).gain
        fields = {"cell": [0, 0, 1, 1], "max_power": [40, 1], "noise": 2e-14, "min_rate": 0.25}
        objects = {f"scenario-{name}": noma_env.make_scenario(name) for name in PRESETS}
        objects["network-one"] = noma_env.Network(gain=gain[0], **fields)
        objects["network-batch"] = noma_env.Network(gain=gain, **fields)
        for name, thing in objects.items():
            if state == "used":
                use(thing)
            kept[f"{name}-{state}"] = thing
    for name, thing in kept.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(thing, protocol=4))
    printed("train", *(f"--{key}={value}" for key, value in TRAINING.items()), "--out", folder / "training")
    (folder / "training" / "learning-curve.png").unlink()  # It is large, and nothing reads it.


def stored_files(folder):
    """Return the specs and pickles of a folder."""
    return sorted([*folder.glob("*.pickle"), *folder.glob("spec-*.json")])


def reopened(file):
    """Load a spec or a pickle, and return the results of using it."""
    if file.suffix == ".json":
        thing = EnvSpec.from_json(file.read_text(encoding="utf-8"))
    else:
        thing = pickle.loads(file.read_bytes())
    if "vector" in file.name:
        return run_vector(gym.make_vec(thing), 3)
    if "single" in file.name:
        return run_single(gym.make(thing), 3)
    results = use(thing)
    return results | {"copies": [pickle.loads(pickle.dumps(thing)) == thing, dataclasses.replace(thing) == thing]}


def trained(folder):
    """Return the record of a training folder's agent, and its decisions."""
    agent = noma_agents.load(folder / "training")
    alpha = agent.decide(noma_env.load_network(folder / "channels.npz"))
    return {"training": agent.training, "repair": agent.repair, "alpha": alpha}


def use(thing):
    """Return the results of using a scenario or a network."""
    if isinstance(thing, noma_env.Scenario):
        rewards = [entry[1] for entry in run_single(gym.make(ID, scenario=thing), 2)["trace"][1:]]
        return {"settings": thing.settings(), "gain": thing.sample(1, seed=0).gain, "rewards": rewards}
    alpha = noma_env.repair(thing, np.array([0.1, 1]))
    split = noma_env.allocate(thing, alpha)
    rates = noma_env.rates(thing, split.power, split.order)
    return {"alpha": alpha, "rates": rates, "best": solve(thing, "jspa").sum_rate}


def steady(data):
    """Keep the keys of times and package versions, but not their values."""
    if isinstance(data, list):
        return [steady(item) for item in data]
    if not isinstance(data, dict):
        return data
    kept = {key: steady(value) for key, value in data.items()}
    if "seconds_per_decision" in data:
        kept["seconds_per_decision"] = type(data["seconds_per_decision"]).__name__
    if "versions" in data:
        kept["versions"] = dict.fromkeys(data["versions"])
    return kept


def _number(text):
    try:
        return float(text)
    except ValueError:
        return text
