"""`noma compile`. A kernel is compiled for the types that it is called with, so this runs each feature in small."""

import functools
import importlib.util
import os
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Annotated, Any

import gymnasium
import typer

import noma_env
from noma_baselines import diagnose, min_power_history, solve
from noma_baselines.methods import TABLES
from noma_env.channels.presets import PRESETS
from noma_env.channels.tasks import TaskKind
from noma_env.environments.actions import FORMS
from noma_env.environments.carrier_actions import CARRIER_FORMS
from noma_env.model.objectives.names import OBJECTIVES
from noma_env.support.checks import one_of
from noma_env.support.kernel_cache import cache_folders, remove_outdated
from noma_lab.comparing import evaluate
from noma_lab.evaluation.controllers.lineup import NAMES

_DRAWS = 4
_ENVIRONMENTS = {
    TaskKind.POWER_CONTROL: "MultiCellNOMA-v0",
    TaskKind.CARRIERS: "MultiCarrierNOMA-v0",
    TaskKind.QUEUES: "QueuedNOMA-v0",
}


def compile(
    only: Annotated[
        str | None,
        typer.Option(help="Some of environments, solvers and agents, with commas between. Default: all."),
    ] = None,
) -> None:
    """Compile the kernels ahead of time, for an image or a cluster."""
    asked = [one_of("--only", name.strip(), _PARTS) for name in only.split(",")] if only is not None else _PARTS
    if not cache_folders():
        raise ValueError(
            "Kernels cannot be cached. Set NUMBA_CACHE_DIR to a writable folder, and leave NUMBA_DISABLE_JIT unset."
        )
    for name in asked:
        if name == "agents" and only is None and not _installed("torch", "stable_baselines3"):
            print("agents: skipped, since Stable-Baselines3 and torch are not installed")
            continue
        began = time.perf_counter()
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # about results that nobody reads
            _PARTS[name]()
        print(f"{name}: ready after {time.perf_counter() - began:.0f} s", flush=True)
    if removed := sum(map(remove_outdated, cache_folders())):
        print(f"Outdated files removed: {removed}")
    print(_place())


def _place() -> str:
    folders = cache_folders()
    if all(folder.name == "__pycache__" for folder in folders):
        return f"The cache is beside the source, in the __pycache__ folders under {os.path.commonpath(folders)}"
    return f"The cache is in {' and '.join(sorted({str(folder.parent) for folder in folders}))}"


def _installed(*packages: str) -> bool:
    return all(map(importlib.util.find_spec, packages))


def _objectives(source: noma_env.Scenario) -> list[Any]:
    """Return each objective that the scenario's task takes."""
    if source.task is not TaskKind.POWER_CONTROL:
        return [None]
    weight = {"weight": list(range(1, source.template.num_users + 1))}
    return [{"name": name} | (weight if name == "weighted-sum-rate" else {}) for name in OBJECTIVES]


def _small_scenarios() -> Iterator[noma_env.Scenario]:
    """Yield each task with two cells and with three, since the two take different solvers."""
    for task in ({"users": 1}, {"users": 2, "carriers": 2}, {"users": 1, "load": 0.5}):
        yield noma_env.make_scenario("paper", **task)
        yield noma_env.make_scenario("hex", cells=3, **task)


def _step(name: str, **settings: Any) -> None:
    for make in (gymnasium.make, functools.partial(gymnasium.make_vec, num_envs=2)):
        env = make(name, **settings)
        env.reset(seed=0)
        env.action_space.seed(0)
        for _ in range(_DRAWS):
            env.step(env.action_space.sample())


def _environments() -> None:
    for source in map(noma_env.make_scenario, PRESETS):
        _step(_ENVIRONMENTS[source.task], scenario=source)
    for action in CARRIER_FORMS:
        _step(_ENVIRONMENTS[TaskKind.CARRIERS], action=action)
    paper = noma_env.make_scenario("paper")
    for action in FORMS:
        _step(_ENVIRONMENTS[TaskKind.QUEUES], action=action)
        for objective in (None, *_objectives(paper)):  # The default has kernels of its own.
            for repair in {False, action != "powers"}:
                _step(_ENVIRONMENTS[TaskKind.POWER_CONTROL], action=action, objective=objective, repair=repair)
    if _installed("pettingzoo"):
        for preset in ("paper", "queues"):
            env = noma_env.parallel_env(scenario=preset, reward="cell")
            env.reset(seed=0)
            env.step({agent: env.action_space(agent).sample() for agent in env.agents})


def _solvers() -> None:
    for source in _small_scenarios():
        left_out = {"pretrained"} if source.num_cells == 2 else {"pretrained", "frpa"}  # frpa stops at two cells.
        names = [name for name in NAMES[source.task] if name not in left_out]
        for objective in _objectives(source):
            evaluate(names, source, draws=_DRAWS, objective=objective)
        if source.task is not TaskKind.QUEUES:
            for name in names:
                if name in TABLES[source.task]:
                    solve(source.sample(1, seed=0)[0], name)
    networks = noma_env.make_scenario("paper", min_rate=3).sample(100, seed=0)  # Some are infeasible.
    diagnose(networks)
    min_power_history(networks)


def _agents() -> None:
    import noma_agents  # noqa: F401  It says what to install if need be.

    for source in _small_scenarios():
        if source.task is not TaskKind.QUEUES:
            for objective in _objectives(source):
                evaluate("pretrained", source, draws=_DRAWS, objective=objective)


_PARTS: dict[str, Callable[[], None]] = {"environments": _environments, "solvers": _solvers, "agents": _agents}
