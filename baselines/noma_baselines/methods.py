"""The table of methods, and `solve`."""

import functools
import inspect
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

import numpy as np

from noma_baselines.results.fixed_order import allocate_frpa
from noma_baselines.results.scoring import score_bands
from noma_baselines.results.solution import FEASIBLE, GAP_OPEN, OPTIMAL, Solution
from noma_baselines.tasks.power_control.usual.splits import DECAYS, RATIOS
from noma_baselines.tasks.queues.rules import BASES
from noma_env import Allocation, MultiCarrierNetwork, Network, Objective, allocate, allocate_powers
from noma_env.channels.tasks import TaskKind
from noma_env.model.network import pack_any, with_gain
from noma_env.model.objectives.base import SUM_RATE
from noma_env.model.objectives.names import ObjectiveLike, objective_for
from noma_env.model.objectives.weighted import WeightedSumRate
from noma_env.support.checks import all_known, one_of, real_array


class Decides(Enum):
    """What a method fixes, and so keeps when it is scored on another channel or under another objective."""

    ALPHA = auto()
    ORDER = auto()  # α, and the decoding order
    SIC_ORDER = auto()  # the same, and breaking the SIC condition is an outage
    POWERS = auto()  # each user's power, and the decoding order
    BANDS = auto()  # each user's power and share of the band


@dataclass(frozen=True)
class Method:
    """A solver: a function from a batched network and keyword options to a `Solution`.

    Attributes:
        function: where it is. It loads on first use, since some import cvxpy. One that takes the keyword
            `objective` aims at that objective, and any other aims at the sum rate.
        decides: what it fixes.
        tuned: a free option, and the values among which `evaluate` picks on separate draws.
        only_objective: the one objective besides the sum rate that its function takes, if it does not take all.
    """

    function: str
    decides: Decides = Decides.ALPHA
    tuned: tuple[str, tuple[float, ...]] | None = None
    only_objective: type[Objective] | None = None


TABLE = {
    "jspa": Method("exact:jspa"),
    "jspa-grid": Method("tasks.power_control.paper.grid:jspa_grid"),
    "jspa-margin": Method("tasks.power_control.margin:jspa_margin"),
    "semi-centralized": Method("many_cells.decentralized:semi_centralized"),
    "semi-centralized-grid": Method("tasks.power_control.paper.grid:semi_centralized_grid"),
    "distributed": Method("many_cells.decentralized:distributed"),
    "min-power": Method("tasks.power_control.paper.min_power:min_power"),
    "jrpa": Method("exact:jrpa", Decides.ORDER),
    "jrpa-sequential": Method("tasks.power_control.paper.sequential:jrpa_sequential", Decides.ORDER),
    "frpa": Method("exact:frpa", Decides.SIC_ORDER),
    "frpa-grid": Method("tasks.power_control.paper.grid:frpa_grid", Decides.SIC_ORDER),
    "frpa-sequential": Method("tasks.power_control.paper.sequential:frpa_sequential", Decides.SIC_ORDER),
    "frpa-monotonic": Method("tasks.power_control.paper.monotonic:frpa_monotonic", Decides.SIC_ORDER),
    "exhaustive": Method("tasks.power_control.paper.exhaustive:exhaustive"),
    "local": Method("many_cells.local:local"),
    "oma": Method("tasks.power_control.usual.orthogonal:oma", Decides.BANDS),
    "oma-equal": Method("tasks.power_control.usual.orthogonal:oma_equal", Decides.BANDS),
    "fixed-split": Method("tasks.power_control.usual.splits:fixed_split", Decides.POWERS, tuned=("ratio", RATIOS)),
    "ftpa": Method("tasks.power_control.usual.splits:ftpa", Decides.POWERS, tuned=("decay", DECAYS)),
    "wmmse": Method("tasks.power_control.usual.links:link_ascent", only_objective=WeightedSumRate),
    # With single antennas, FP's iterates are WMMSE's.
    "fp": Method("tasks.power_control.usual.links:link_ascent", only_objective=WeightedSumRate),
    "best-level": Method("tasks.power_control.usual.levels:best_level"),
}
METHODS = tuple(TABLE)

TABLES = {
    TaskKind.POWER_CONTROL: TABLE,
    TaskKind.CARRIERS: {
        "jspa": Method("tasks.carriers.optimum:jspa"),
        "local": Method("tasks.carriers.local:local"),
        "random": Method("tasks.carriers.usual:random"),
        "near-far": Method("tasks.carriers.usual:near_far"),
        "strongest-gain": Method("tasks.carriers.usual:strongest_gain"),
        "swap-matching": Method("tasks.carriers.usual:swap_matching"),
    },
    TaskKind.QUEUES: {
        "distributed": Method("tasks.queues.rules:distributed", Decides.POWERS),
        "greedy": Method("tasks.queues.rules:greedy", Decides.POWERS),
        "max-weight": Method("tasks.queues.rules:max_weight", Decides.POWERS),
        "proportional-fair": Method("tasks.queues.rules:proportional_fair", Decides.POWERS),
        "deadline": Method("tasks.queues.rules:deadline", Decides.POWERS, tuned=("base", BASES)),
        "m-lwdf": Method("tasks.queues.rules:m_lwdf", Decides.POWERS),
    },
}
_PER_DRAW = ("backlog", "average")  # These options of a scheduler have a leading axis of draws in a batch.
_TO_POSE = {TaskKind.CARRIERS: "a MultiCarrierNetwork", TaskKind.QUEUES: "backlog="}


def solve(
    network: Network | MultiCarrierNetwork, method: str, *, objective: ObjectiveLike = None, **options: Any
) -> Solution:
    """Solve one network or a batch. An infeasible network is a result, not an exception.

    Args:
        network: one network or a batch.
        method: one of `METHODS`. `"jspa"` is the global optimum. A `MultiCarrierNetwork` takes `"jspa"`,
            `"local"`, `"random"`, `"near-far"`, `"strongest-gain"` or `"swap-matching"`. With the option
            `backlog` it is a scheduler: `"distributed"`, `"greedy"`, `"max-weight"`, `"proportional-fair"`,
            `"deadline"` or `"m-lwdf"`.
        objective: what to maximise, as `noma_env.make_objective` takes it. The default is the sum rate. A method
            that does not know the objective aims at the sum rate, and its decision is scored under the objective.
        **options: the method's own, which the manual's page on solvers lists.

    Returns:
        The allocation, its status and any bound.
    """
    batch: Any = with_gain(network, pack_any(network)[0])
    task = TaskKind.POWER_CONTROL if options.get("backlog") is None else TaskKind.QUEUES
    if isinstance(network, MultiCarrierNetwork):
        task = TaskKind.CARRIERS
    function = checked_method(method, options, task)
    goal = objective_for(objective, batch, len(batch) if network.batched else None)
    task.check_objective(goal.name)
    if not network.batched:
        options |= {key: real_array(key, options[key])[None] for key in _PER_DRAW if options.get(key) is not None}
    if goal is SUM_RATE or goal == SUM_RATE:
        solution = function(batch, **options)
    elif takes_objective(method, goal):
        solution = function(batch, objective=goal, **options)
    else:
        found = function(batch, **options)
        scored = rescore(method, found, batch, goal)
        # What it proved, it proved of the sum rate.
        status = np.where(np.isin(found.status, (OPTIMAL, GAP_OPEN)), FEASIBLE, found.status)
        solution = replace(found, **vars(scored), status=status, upper_bound=None)
    return solution if network.batched else solution[0]


def rescore(method: str, solution: Solution, batch: Network, objective: Objective) -> Allocation:
    """Return what a method's decisions achieve on a batch of networks, which need not be those that it saw."""
    decides = TABLE[method].decides
    if decides is Decides.BANDS:
        assert solution.band is not None
        return score_bands(batch, solution.power, solution.band, objective)
    if decides is Decides.POWERS:
        return allocate_powers(batch, solution.power, order=solution.order, objective=objective)
    if decides is Decides.SIC_ORDER:
        return allocate_frpa(batch, solution.alpha, solution.order, objective)
    order = solution.order if decides is Decides.ORDER else None
    return allocate(batch, solution.alpha, order=order, objective=objective)


def checked_method(
    method: str, options: dict[str, Any], task: TaskKind = TaskKind.POWER_CONTROL
) -> Callable[..., Solution]:
    """Return a method's function, having checked its name and those of its options."""
    table = TABLES[task]
    if isinstance(method, str) and method == "hindsight":
        raise ValueError("hindsight bounds the loss of whole episodes with queues. Give it to noma_lab.evaluate.")
    if isinstance(method, str) and method not in table:
        for other in (kind for kind in TaskKind if method in TABLES[kind]):
            given = f" For that task, solve takes {_TO_POSE[other]}." if other in _TO_POSE else ""
            raise ValueError(
                f"The method {method!r} is for {other.words}, and does not go with {task.words}.{given} "
                f"Here, choose from: {', '.join(table)}."
            )
    function, keywords = _load(table[one_of("method", method, table)].function)
    all_known(f"option of {method!r}", options, [name for name in keywords if name != "objective"])
    return function


def takes_objective(method: str, objective: Objective) -> bool:
    """Return whether a method aims at this objective, which is not the sum rate."""
    entry = TABLE[method]
    return "objective" in _load(entry.function)[1] and isinstance(objective, entry.only_objective or Objective)


def takes_average(scheduler: str) -> bool:
    """Return whether a scheduler must be told each user's mean served rate."""
    return "average" in _load(TABLES[TaskKind.QUEUES][scheduler].function)[1]


@functools.cache
def _load(place: str) -> tuple[Callable[..., Solution], list[str]]:
    function = pkgutil.resolve_name(f"noma_baselines.{place}")
    return function, list(inspect.signature(function).parameters)[1:]
