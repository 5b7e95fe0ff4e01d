"""What release 0.2.0 added to the solvers, the functions, the reports and the files, on all three tasks."""

import dataclasses
import json
from functools import partial

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec

import noma_agents
import noma_baselines
import noma_env
import noma_lab
from compatibility.pickles import first
from compatibility.results import OPTIONS, printed, rows_of, scores_of, steady
from compatibility.trajectories import CARRIERS, CITY, ID, OBJECTIVES, QUEUES, run_single, run_vector
from noma_baselines import solve

PRESETS = ("paper", "mobile", "hetnet", "hex", "city", "carriers", "queues")
_LINKS = {"tolerance": 0.1, "max_iterations": 3, "plain_iterations": 1, "recorded": 2}
_ASSIGNED = {"carrier": [0, 0, 1, 1, 1, 0, 1, 0]}
# Each task's methods, with a value other than the default for each of their options.
METHODS = {
    "paper": {
        "frpa-monotonic": {"order": [1, 0, 0, 1], "tolerance": 0.1, "max_nodes": 50},
        "oma": {"tolerance": 1e-4, "starts": 1},
        "oma-equal": {},
        "fixed-split": {"ratio": 0.1},
        "ftpa": {"decay": 0.7},
        "wmmse": _LINKS,
        "fp": _LINKS,
        "best-level": {"levels": 4},
    },
    "carriers": {
        "jspa": _ASSIGNED | {"tolerance": 0.001, "max_nodes": 50},
        "local": _ASSIGNED,
        "random": {"seed": 5},
        **{name: {} for name in ("near-far", "strongest-gain", "swap-matching")},
    },
    "queues": {
        **{name: {} for name in ("distributed", "greedy", "max-weight")},
        "proportional-fair": {"average": [4, 1, 0.5, 2]},
        "deadline": {"base": 0.1},
    },
}
_COMPARE = "compare --draws 12 --seed 1 --details"
# The commands whose JSON and CSV are recorded. Tuning a free option is slow, so most are given.
COMMANDS = {
    "usual": f"{_COMPARE} --methods oma,oma-equal,fixed-split:ratio=0.2,ftpa,wmmse,best-level",
    "efficiency": f"{_COMPARE} --objective energy-efficiency:power_slope=3 --methods local,distributed+repair,oma",
    "max-min": f"{_COMPARE} --objective max-min --methods semi-centralized,distributed",
    "weighted": f"{_COMPARE} --objective weighted-sum-rate:weight=[3,1,2,1] --methods jspa,distributed",
    "stale": f"{_COMPARE} --scenario mobile --methods oracle,jspa,oma-equal",
    "city": "compare --scenario city --set users=1 --draws 3 --reference local --methods distributed",
    "carriers": f"{_COMPARE} --scenario carriers --methods local,near-far,random",
    "carriers from a file": "compare --channels {}/carriers.npz --split all --methods strongest-gain",
    "queues": "compare --scenario queues --draws 110 --reference max-weight --details --methods greedy,random",
    "hindsight": "compare --scenario queues --draws 8 --set load=4 --methods deadline:base=0.5,proportional-fair",
    "sweep": "sweep --vary min_rate=0.5,1 --draws 8 --methods distributed",
    "sweep of queues": "sweep --scenario queues --vary load=2,4 --draws 10 --reference greedy --methods max-weight",
    "solve on carriers": "solve {}/carriers.npz --draw 1",
    "solve for max-min": "solve {}/channels.npz --draw 1 --objective max-min",
    "solve as read": "solve {}/amplitudes.npz --variable h --axes draw,user,station --cell 0,0,1,1 "
    "--values amplitude --max-power-dbm 40 --noise-dbm -110 --min-rate 0.1 --method oma",
}
SPECS = {
    "objective": (ID, {"objective": OBJECTIVES["weighted"], "action": "levels", "levels": 4}),
    "carriers": (CARRIERS, {"action": "masked", "powers": "agent"}),
    "queues": (QUEUES, {"load": 3, "max_episode_steps": 2}),
}


def store(release):
    """Write channel files, scenario files and specs."""
    carriers = noma_env.make_scenario("carriers").sample(5, seed=0)
    for suffix in ("npz", "mat", "csv"):
        noma_env.save_network(release / f"carriers.{suffix}", carriers)
    np.savez(release / "amplitudes.npz", h=np.sqrt(noma_env.make_scenario().sample(10, seed=0).gain).swapaxes(1, 2))
    (release / "scenarios").mkdir()
    for name in PRESETS:
        (release / "scenarios" / f"{name}.toml").write_text(printed("scenario", name), encoding="utf-8")
    (release / "specs").mkdir()
    for name, (task, settings) in SPECS.items():
        for kind, env in {
            "single": gym.make(task, **settings),
            "vector": gym.make_vec(task, 2, **settings),
        }.items():
            (release / "specs" / f"{kind}-{name}.json").write_text(env.spec.to_json(), encoding="utf-8")


def runs(release):
    """Return a function for each recorded result, by name."""
    found = {"functions": _functions, "shipped agents": _shipped_agents, "own controllers": _own_controllers}
    for task, methods in METHODS.items():
        found |= {f"solve {task}, {name}": partial(_solved, task, name, own) for name, own in methods.items()}
    for name in ("efficiency", "max-min", "weighted"):
        for method in (*OPTIONS, *METHODS["paper"]):
            if "sequential" not in method:  # These are slow, and are scored as `jrpa` and `frpa` are.
                found[f"solve {name}, {method}"] = partial(_solved, "paper", method, {}, objective=OBJECTIVES[name])
    for name, command in COMMANDS.items():
        words = [word.format(release) for word in command.split()]
        found[f"{name} JSON"] = lambda words=words: steady(json.loads(printed(*words, "--format", "json")))
        found[f"{name} CSV"] = lambda words=words: rows_of(printed(*words, "--format", "csv"))
    for name in PRESETS:
        found[f"scenario {name}"] = partial(_scenario, name, release / "scenarios" / f"{name}.toml")
    for file in sorted(release.glob("carriers.*")):
        found[file.name] = lambda file=file: dataclasses.asdict(noma_env.load_network(file)[-1])
    return found | {f"spec {file.stem}": partial(_spec, file) for file in sorted(release.glob("specs/*"))}


def _network(task):
    if task == "carriers":
        return noma_env.make_scenario(task).sample(1, seed=2)[0]
    gain, least = [[40, 60, 9, 14], [0.2, 0.1, 30, 90]], 0.5 * (task == "paper")
    return noma_env.Network(gain=gain, cell=[0, 0, 1, 1], max_power=[10, 2], noise=1, min_rate=least)


def _solved(task, method, options, **always):
    if task == "queues":
        always["backlog"] = [[2, 0, 3], [1, 1, 0], [0, 4, 1], [5, 0, 0]]
    if method == "proportional-fair":
        always["average"] = [0, 0, 0, 0]
    choices = {"defaults": {}} | {name: {name: value} for name, value in options.items()}
    found = {name: solve(_network(task), method, **always | own) for name, own in choices.items()}
    return {name: [str(s.status), float(s.value), s.upper_bound is None, s.carrier] for name, s in found.items()}


def _functions():
    network, carriers, watts = _network("paper"), _network("carriers"), [6, 3, 1, 0.5]
    alpha, carrier = [[0.5, 1], [1, 0.25]], _ASSIGNED["carrier"]
    masked = gym.make(CARRIERS, action="masked")
    masked.reset(seed=0)
    return {
        "allocate_powers": dataclasses.asdict(noma_env.allocate_powers(network, watts, objective="max-min")),
        "allocate on carriers": dataclasses.asdict(noma_env.allocate(carriers, alpha, carrier=carrier)),
        "repair on carriers": noma_env.repair(carriers, np.full((2, 2), 1e-9), carrier=carrier),
        "repair": [noma_env.repair(network, [0.01, 1], objective=goal) for goal in OBJECTIVES.values()],
        "power_to_action": (action := noma_env.power_to_action(network, watts)),
        "action_to_power": noma_env.action_to_power(network, action),
        "alpha_to_action": [noma_env.alpha_to_action([0.1, 1], form) for form in ("db", "levels", "discrete")],
        "action_to_alpha": noma_env.action_to_alpha(7, "discrete", levels=4, cells=2),
        "assignment_to_action": [
            noma_env.assignment_to_action(carriers, carrier, alpha, form=form) for form in ("scores", "masked")
        ],
        "action_masks": masked.unwrapped.action_masks(),
        "diagnose": dataclasses.asdict(noma_baselines.diagnose(network)),
    }


def _shipped_agents():
    """Return the shape of each one's decision. A later release may train them better."""
    found = {}
    for name in (
        "paper",
        "hetnet",
        "hex",
        "mobile",
        "general",
        "energy-efficiency",
        "max-min",
        "carriers",
        "queues",
    ):
        scenario = noma_env.make_scenario(name if name in PRESETS else "paper")
        env = gym.make(scenario.task.value, scenario=scenario)
        env.reset(seed=0)
        agents = noma_agents.load(name), noma_agents.pretrained(scenario, name=name)
        found[name] = [agent.decide(env.unwrapped.report).shape for agent in agents]
    return found


class _ByBacklog:
    def decide(self, report):
        return noma_lab.Powers(report.backlog.sum(axis=-1) / 10)


def _own_controllers():
    controllers = {
        "paper": {
            "powers": lambda network: noma_lab.Powers([20, 10, 0.5, 0.25]),
            "policy": noma_lab.from_policy(first(4), "powers"),
            "stations": noma_lab.repaired(noma_lab.from_multi_agent({"bs_0": first(1), "bs_1": first(1)})),
        },
        "carriers": {"carriers": lambda network: _ASSIGNED["carrier"]},
        "queues": {"decider": _ByBacklog(), "policy": noma_lab.from_policy(first(2))},
    }
    found = {}
    for task, own in controllers.items():
        evaluation = noma_lab.evaluate(own, task, draws=10, reference="greedy" if task == "queues" else None)
        estimates = {name: evaluation.estimate(next(iter(own)), name) for name in evaluation.measures}
        found[task] = scores_of(evaluation) | {"estimates": estimates}
    found["episode losses"] = evaluation.episode_losses("decider")
    return found | {"own map": noma_lab.evaluation_draws(noma_env.make_scenario("city", **CITY), draws=1).gain}


def _scenario(name, file):
    preset = noma_env.make_scenario(name)
    gain = noma_lab.evaluation_draws(name, draws=1, seed=1).gain.ravel()[:8]
    return {"settings": preset.settings(), "file": noma_env.make_scenario(file) == preset, "gain": gain}


def _spec(file):
    spec = EnvSpec.from_json(file.read_text(encoding="utf-8"))
    run = run_vector(gym.make_vec(spec), 3) if "vector" in file.name else run_single(gym.make(spec), 3)
    return {"spaces": run["spaces"], "steps": [entry[1:4] for entry in run["trace"] if len(entry) > 2]}
