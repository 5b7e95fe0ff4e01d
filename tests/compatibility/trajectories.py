"""Seeded runs of every environment, on every preset and with every keyword."""

from functools import partial

import gymnasium as gym
import numpy as np

import noma_agents
import noma_env
from compatibility.releases import since

ID = "MultiCellNOMA-v0"
CARRIERS = "MultiCarrierNOMA-v0"
QUEUES = "QueuedNOMA-v0"
SEED = 7
PRESETS = ("paper", "mobile", "hetnet", "hex")
STATIONS = [{"tier": "macro", "x_m": 0, "y_m": 0}, {"tier": "femto", "x_m": 90, "y_m": 120}]

# A value other than the default for each keyword, with whatever else it needs to have an effect.
KEYWORDS = {
    "action": {"action": "db"},
    "association": {"association": "strongest"},
    "bandwidth_hz": {"bandwidth_hz": 2e7},
    "carrier_hz": {"scenario": "mobile", "carrier_hz": 9e8},
    "cells": {"scenario": "hetnet", "cells": 3},
    "csi_delay": {"scenario": "mobile", "csi_delay": 3},
    "csi_error_db": {"csi_error_db": 2.0},
    "distance_m": {"distance_m": 350},
    "episode_length": {"episode_length": 1},
    "fading": {"fading": "none"},
    "min_rate": {"min_rate": [0.1, 0.5]},
    "name": {"name": "mine"},
    "noise_dbm_per_hz": {"noise_dbm_per_hz": -160},
    "outage_penalty": {"outage_penalty": 3.0, "min_rate": 4},
    "render_mode": {"render_mode": "rgb_array"},
    "repair": {"repair": True},
    "scenario": {"scenario": {"preset": "paper", "users": 1}},
    "shadowing_db": {"shadowing_db": 3},
    "shadowing_distance_m": {"scenario": "mobile", "shadowing_distance_m": 0.1},
    "slot_s": {"scenario": "mobile", "slot_s": 0.002},
    "speed_mps": {"speed_mps": 0},
    "stations": {"stations": STATIONS},
    "tiers": {"tiers": {"macro": {"max_power_dbm": 40}}},
    "users": {"users": [3, 1]},
    "wrap_m": {"scenario": "hex", "cells": 3, "users": 1, "wrap_m": [750, 433]},
}

OBJECTIVES = {
    "sum-rate": "sum-rate",
    "efficiency": {"name": "energy-efficiency", "static_power_w": [20, 2], "power_slope": 3},
    "max-min": "max-min",
    "weighted": {"name": "weighted-sum-rate", "weight": [3, 1, 2, 0.5]},
}
CITY = {"radio_map": 1e-10 / (1 + np.abs(np.arange(12.0).reshape(3, 4) - [[[1]], [[10]]])) ** 3, "pixel_m": 20}
_FORMS = {
    "linear": {"action": "linear"},
    "db": {"action": "db"},
    "levels": {"action": "levels"},
    "discrete": {"action": "discrete"},
    "four levels": {"action": "discrete", "levels": 4},
    "powers": {"action": "powers"},
}
_IMPERFECT = {"speed_mps": 10, "csi_delay": 2, "csi_error_db": 1.5}
_FEW = {"users": 2, "users_per_carrier": 2}
# What release 0.2.0 added, for each environment. The first run of each is recorded whole.
TASKS = {
    ID: {
        "reset_info": {"reset_info": True, "objective": "energy-efficiency"},
        "city": {"scenario": "city", "users": 1},
        "own map, moving": {"scenario": "city", **CITY, **_IMPERFECT},
        **_FORMS,
        **{name: {"objective": goal} for name, goal in OBJECTIVES.items()},
        **{f"{name}, repair": {"objective": goal, "repair": True} for name, goal in OBJECTIVES.items()},
        "max-min, powers": {"objective": "max-min", "action": "powers"},
    },
    CARRIERS: {
        "reset_info": {"reset_info": True},
        "defaults": {},
        **{
            f"{action}, {powers}": {"action": action, "powers": powers}
            for action in ("scores", "masked")
            for powers in ("jspa", "agent")
        },
        "masked": {"action": "masked"},
        "four levels": {"action": "masked", "powers": "agent", "levels": 4},
        "three carriers": {"carriers": 3, **_FEW},
        "three cells": {"scenario": "hex", "cells": 3, "carriers": 2, **_FEW},
        "stale, noisy": _IMPERFECT | _FEW,
        "own map": {"scenario": "city", **CITY, "carriers": 2, **_FEW},
        "outage_penalty": {"outage_penalty": 3.0, "min_rate": 4, **_FEW},
    },
    QUEUES: {
        "reset_info": {"reset_info": True},
        "defaults": {},
        **_FORMS,
        "traffic": {"load": 3, "packet": 2, "deadline": 2},
        "three cells": {"scenario": "hex", "cells": 3, "users": 1, "load": 2},
        "stale, noisy": _IMPERFECT,
        "own map": {"scenario": "city", **CITY, "load": 2},
    },
}


def run_single(env, steps):
    """Return the spaces, and what each reset and step gives."""
    rng = np.random.default_rng(SEED)
    trace = [env.reset(seed=SEED)]
    for _ in range(steps):
        trace.append(env.step(_action(env.action_space, rng)))
        if trace[-1][2] or trace[-1][3]:
            trace.append(env.reset())
    return {"spaces": _spaces(env.observation_space, env.action_space), "trace": trace}


def run_vector(envs, steps):
    """Do the same for a vector environment."""
    rng = np.random.default_rng(SEED)
    trace = [envs.reset(seed=SEED)]
    for _ in range(steps):
        trace.append(envs.step(_action(envs.action_space, rng)))
        ended = trace[-1][2] | trace[-1][3]
        if ended.any() and envs.metadata["autoreset_mode"].value == "Disabled":
            trace.append(envs.reset(options={"reset_mask": ended}))
    return {"spaces": _spaces(envs.observation_space, envs.action_space), "trace": trace}


def _run_parallel(env, steps):
    rng = np.random.default_rng(SEED)
    trace = [env.reset(seed=SEED)]
    for _ in range(steps):
        trace.append(env.step({agent: _action(env.action_space(agent), rng) for agent in env.agents}))
        if not env.agents:
            trace.append(env.reset())
    spaces = _spaces(env.observation_space("bs_1"), env.action_space("bs_1"), env.state_space)
    return {"spaces": spaces, "state": env.state(), "trace": trace}


def _run_sb3(envs, steps):
    rng = np.random.default_rng(SEED)
    trace = [(envs.reset(),)]
    for _ in range(steps):
        trace.append(envs.step(np.stack([_action(envs.action_space, rng) for _ in range(envs.num_envs)])))
    return {"spaces": _spaces(envs.observation_space, envs.action_space), "trace": trace}


KINDS = {
    "single": (partial(gym.make, ID), run_single),
    "vector": (partial(gym.make_vec, ID, num_envs=2), run_vector),
    "PettingZoo": (noma_env.parallel_env, _run_parallel),
    "SB3": (partial(noma_agents.make_vec_env, 2, seed=SEED), _run_sb3),
}


def trajectories(kind, folder):
    """Return a function for each run of one kind of environment, by name. `folder` has the channel files."""
    make, run = KINDS[kind]

    def whole(**settings):
        return lambda: run(make(episode_length=2, **settings), 4)

    def brief(steps, make=make, **settings):
        def rewards_and_end():
            trace = run(make(**settings), steps)["trace"]
            scored = [entry for entry in trace if len(entry) > 2]
            return {"rewards": [entry[1] for entry in scored], "entries": len(trace), "last": trace[-1][0]}

        return rewards_and_end

    runs = {}
    for preset in PRESETS:
        small = {"scenario": preset} | ({"cells": 3} if preset in ("hetnet", "hex") else {})
        runs[preset] = whole(scenario=preset)
        runs[f"{preset}, db, repair"] = whole(**small, action="db", repair=True)
        runs[f"{preset}, stale, noisy, repair"] = whole(
            **small, speed_mps=10, csi_delay=2, csi_error_db=1.5, repair=True
        )
    runs["defaults, past an episode's end"] = brief(105)
    runs["mobile, past an episode's end"] = brief(105, scenario="mobile")
    runs |= {f"keyword {name}": brief(3, **settings) for name, settings in KEYWORDS.items()}
    channels = folder / "channels.npz"
    runs["channels"] = whole(channels=str(channels))
    runs["channels, filled"] = brief(
        3, channels=channels, split="evaluation", max_power_dbm=[40, 25], noise_dbm=-100, min_rate=0.2
    )
    runs["a batch as channels"] = brief(3, channels=noma_env.load_network(channels), split="all")
    runs["a Recording"] = brief(3, scenario=noma_env.make_recording(channels, split="train"), repair=True)
    runs["a Scenario"] = brief(3, scenario=noma_env.make_scenario("mobile"), users=1)
    if kind == "vector":
        runs |= {f"autoreset {mode}": whole(autoreset_mode=mode) for mode in ("SameStep", "Disabled")}
    if kind == "PettingZoo":
        runs |= {f"reward {reward}": whole(reward=reward) for reward in ("shared", "cell")}
    if not since(folder, "0.2.0"):
        return runs
    for task, table in TASKS.items():
        if (kind, task) == ("PettingZoo", CARRIERS):
            continue
        own = _maker(kind, task)
        runs |= {f"{task}, {name}": brief(4, own, **settings) for name, settings in table.items()}
        runs[f"{task}, reset_info"] = lambda own=own, table=table: run(
            own(max_episode_steps=2, **table["reset_info"]), 3
        )
        if task != ID:
            runs[f"{task}, past an episode's end"] = brief(102, own)
        if kind == "vector":
            for mode in ("SameStep", "Disabled"):
                runs[f"{task}, autoreset {mode}"] = brief(4, own, autoreset_mode=mode, max_episode_steps=2)
        if kind == "PettingZoo":
            runs[f"{task}, reward cell"] = brief(4, own, reward="cell", **table["reset_info"])
    reading = {"variable": "h", "axes": "draw,user,station", "cell": [0, 0, 1, 1], "values": "amplitude"}
    runs["channels, as read"] = brief(
        3, channels=folder / "amplitudes.npz", max_power_dbm=30, noise_dbm=-100, min_rate=0.2, **reading
    )
    if kind != "PettingZoo":
        runs["channels on carriers"] = brief(3, _maker(kind, CARRIERS, False), channels=folder / "carriers.npz")
    return runs


def _maker(kind, task, preset=True):
    """Return what builds one kind of environment for a task. Two kinds take no id, and go by the scenario."""
    make = KINDS[kind][0]
    if kind in ("single", "vector"):
        return partial(make.func, task, **make.keywords)
    return partial(make, scenario={ID: "paper", CARRIERS: "carriers", QUEUES: "queues"}[task]) if preset else make


def _action(space, rng):
    if isinstance(space, gym.spaces.Discrete | gym.spaces.MultiDiscrete):
        return rng.integers(_choices(space))
    return rng.uniform(space.low, space.high).astype(space.dtype)


def _choices(space):
    return space.n if isinstance(space, gym.spaces.Discrete) else space.nvec


def _spaces(*spaces):
    def limits(space):
        is_box = isinstance(space, gym.spaces.Box)
        return [float(space.low.min()), float(space.high.max())] if is_box else [_choices(space)]

    return [[str(space.dtype), space.shape, *limits(space)] for space in spaces]
