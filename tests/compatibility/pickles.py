"""A pickle of each kind of value that the public functions return, and what using it gives."""

import contextlib
import copy
import dataclasses
import operator
import pickle
import shutil

import gymnasium as gym
import numpy as np

import noma_agents
import noma_env
import noma_lab
from compatibility.comparing import differences, plain
from compatibility.releases import DATA, since
from compatibility.results import scores_of, use
from compatibility.trajectories import CARRIERS, CITY, ID, OBJECTIVES, QUEUES, run_single, run_vector
from noma_baselines import diagnose, solve

FOLDER = "pickles"
_IDS = {"carriers": CARRIERS, "queues": QUEUES}
# Small agents with every kind of policy. Release 0.1.0 reads the first four.
AGENTS = {"dense": "paper", "dense-squashed": "paper", "graph": "paper", "graph-long-term": "mobile"}
LATER_AGENTS = dict.fromkeys(("discrete", "general", "graph-efficiency", "graph-max-min"), "paper")
LATER_AGENTS |= {"carrier-dense": "carriers", "carrier-graph": "carriers"}
LATER_AGENTS |= {"queue-dense": "queues", "prices": "queues"}


def first(count):
    """Return a policy that any process can unpickle. Its action is the start of its observation."""
    return operator.itemgetter((slice(None), slice(count)))


def store(release):
    """Write the pickles. The first word of a name says how it is used."""
    (release / FOLDER).mkdir()
    with contextlib.chdir(release / FOLDER):  # An evaluation keeps its folder's path as it was given.
        things = _first_values() | (_later_values() if since(release, "0.2.0") else {})
        shutil.rmtree("deleted")
    for name, thing in things.items():
        (release / FOLDER / f"{name}.pickle").write_bytes(pickle.dumps(thing, protocol=4))


def runs(release):
    """Return a function for each pickle, which uses it. A new pickle of it must give the same."""

    def reopened(file):
        with contextlib.chdir(file.parent):
            thing, used = pickle.loads(file.read_bytes()), USES[file.stem.partition("-")[0]]
            found = plain(used(thing, file.stem))
            assert not any(differences(found, plain(used(pickle.loads(pickle.dumps(thing)), file.stem))))
            return found

    return {file.stem: lambda file=file: reopened(file) for file in sorted((release / FOLDER).glob("*.pickle"))}


def _first_values():
    paper = noma_env.make_scenario()
    batch, methods = paper.sample(3, seed=0), ["jspa", "distributed+repair"]
    recording = noma_env.make_recording(paper.sample(10, seed=0), split="train")
    use(recording.network), recording.template  # Use leaves cached values on it, which pickle stores.
    evaluation = noma_lab.evaluate(methods, draws=8)
    return {
        "fields-allocation": noma_env.allocate(batch, [0.5, 1]),
        "fields-allocation-one": noma_env.allocate(batch[0], [0.5, 1]),
        "fields-solution": solve(batch, "jspa"),
        "fields-solution-one": solve(batch[0], "distributed"),
        "fields-diagnosis": diagnose(batch),
        "fields-tier": paper.tiers[0],
        "fields-station": paper.stations[1],
        "fields-score": evaluation["jspa"],
        "estimate": evaluation.ratio(*methods),
        "evaluation": evaluation,
        "evaluation-of-a-recording": noma_lab.evaluate(methods, paper.sample(8, seed=1)),
        "evaluation-with-folder": noma_lab.evaluate(methods, draws=8, out="kept"),
        "evaluation-without-folder": noma_lab.evaluate(methods, draws=8, out="deleted"),
        "recording": recording,
        "report": noma_env.Report(batch),
        "report-stale": _report("mobile"),
        "controller-repaired": noma_lab.repaired("distributed"),
        "controller-repaired-agent": noma_lab.repaired(_agent("dense")),
    } | {f"agent-{name}": _agent(name) for name in AGENTS}


def _later_values():
    batch, carriers = (noma_env.make_scenario(name).sample(3, seed=0) for name in ("paper", "carriers"))
    queues = noma_lab.evaluate(["greedy", "distributed"], "queues", draws=10, reference="max-weight")
    best, methods = solve(carriers, "jspa"), ["jspa", "distributed"]
    objective = noma_env.make_objective(OBJECTIVES["efficiency"])
    things = {
        "network-carriers": carriers,
        "scenario-city": noma_env.make_scenario("city", **CITY),
        "scenario-carriers": noma_env.make_scenario("carriers"),
        "scenario-queues": noma_env.make_scenario("queues"),
        "task": noma_env.make_scenario("queues").task,
        "fields-solution-carriers": best,
        "fields-solution-oma": solve(batch, "oma"),
        "fields-allocation-carriers": noma_env.allocate(carriers, best.alpha, carrier=best.carrier),
        "fields-powers": noma_lab.Powers(np.array([20, 10, 0.5, 0.25])),
        "fields-queue-score": queues["greedy"],
        "evaluation-queues": queues,
        "evaluation-carriers": noma_lab.evaluate(["jspa", "near-far"], "carriers", draws=5),
        "evaluation-efficiency": noma_lab.evaluate(methods, draws=5, objective=objective),
        "sweep": noma_lab.sweep(methods, vary={"min_rate": [0.5, 1]}, draws=5),
        "recording-carriers": noma_env.make_recording(carriers, split="all"),
        "report-carriers": _report("carriers"),
        "report-queues": _report("queues"),
        "controller-policy": noma_lab.from_policy(first(2)),
        "controller-policy-repaired": noma_lab.repaired(noma_lab.from_policy(first(2))),
        "controller-policy-carriers": noma_lab.from_policy(first(16), "scores"),
        "controller-stations": noma_lab.from_multi_agent({"bs_0": first(1), "bs_1": first(1)}),
        "spec-objective": gym.make(ID, objective=objective, action="powers").spec,
    }
    for name, task in _IDS.items():
        things |= {f"spec-{name}": gym.make(task).spec, f"spec-vector-{name}": gym.make_vec(task, 2).spec}
    things |= {f"objective-{name}": noma_env.make_objective(goal) for name, goal in OBJECTIVES.items()}
    return things | {f"agent-{name}": _agent(name) for name in LATER_AGENTS}


def _agent(name):
    agent = noma_agents.load(DATA / "agents" / f"{name}.agent")
    _use_agent(agent, f"agent-{name}")
    return agent


def _report(preset):
    env = gym.make(_IDS.get(preset, ID), scenario=preset)
    env.reset(seed=0)
    return env.unwrapped.report


def _use_agent(agent, name):
    preset = (AGENTS | LATER_AGENTS)[name.removeprefix("agent-")]
    scenario = noma_env.make_scenario(agent.training.get("source", preset))
    env = gym.make(_IDS.get(preset, ID), scenario=scenario)
    observation, _ = env.reset(seed=0)
    agent.check(scenario)
    decisions = agent.with_repair(False).decide(env.unwrapped.report), agent.predict(observation)[0]
    return {"training": agent.training, "repair": agent.repair, "decisions": [np.float32(x) for x in decisions]}


def _use_fields(thing, name):
    found = dataclasses.asdict(dataclasses.replace(copy.deepcopy(thing)))
    if hasattr(thing, "__getitem__") and not name.endswith("one"):
        found["second draw"] = dataclasses.asdict(thing[1])
    return found | {"shown": repr(thing).partition("(")[0]}


def _use_report(report, name):
    return {"observation": report.observation, "gain": report.network.gain, "long_term": report.long_term}


def _use_recording(recording, name):
    env = gym.make(CARRIERS if "carriers" in name else ID, scenario=recording)
    return {"settings": recording.settings(), "gain": recording.sample(1, seed=0).gain, "run": run_single(env, 1)}


def _use_controller(controller, name):
    evaluation = noma_lab.evaluate(controller, "carriers" if "carriers" in name else "paper", draws=5)
    return [np.float32(evaluation.per_draw(label)["alpha"]) for label in evaluation.methods]


def _use_objective(objective, name):
    best = solve(noma_env.make_scenario().sample(2, seed=0), "distributed", objective=objective)
    same = objective == noma_env.make_objective(objective.settings())
    return [objective.settings(), objective.label, objective.unit, same, best.value]


def _use_scenario(scenario, name):
    run = run_single(gym.make(scenario.task.value, scenario=scenario), 1)
    return {"settings": scenario.settings(), "run": run}


USES = {
    "agent": _use_agent,
    "controller": _use_controller,
    "estimate": lambda estimate, name: [estimate.value, estimate.interval, len(estimate)],
    "evaluation": lambda evaluation, name: scores_of(evaluation, per_draw="without-folder" not in name),
    "fields": _use_fields,
    "network": lambda network, name: [solve(network, "jspa").sum_rate, network.gain.flags.writeable],
    "objective": _use_objective,
    "recording": _use_recording,
    "report": _use_report,
    "scenario": _use_scenario,
    "spec": lambda spec, name: (
        run_vector(gym.make_vec(spec), 1) if "vector" in name else run_single(gym.make(spec), 1)
    ),
    "sweep": lambda sweep, name: [sweep.setting, bool(sweep.table()), *(scores_of(sweep[x]) for x in sweep.values)],
    "task": lambda task, name: task.value,
}
