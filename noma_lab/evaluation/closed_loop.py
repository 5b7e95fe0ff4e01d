"""Episodes with queues, in which what a controller is shown depends on what it decided before."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from noma_baselines import Solution
from noma_env import Allocation, allocate_powers
from noma_env.environments.tasks.queues import split_by_backlog
from noma_env.model.allocation import allocation_of
from noma_env.model.network import pack
from noma_env.model.queues import serve
from noma_env.support.arrays import FloatArray
from noma_lab.evaluation.decisions import Decision, Powers
from noma_lab.evaluation.draws import Draws
from noma_lab.studies.folder import Arrays


def score_slot(decision: Decision, draws: Draws) -> Allocation:
    """Return the rates of a decision on the true channel. Where it is α, each station splits it by backlog."""
    if isinstance(decision, Solution):
        return allocate_powers(draws.truth, decision.power)
    if isinstance(decision, Powers):
        return allocate_powers(draws.truth, decision.watts, order=decision.order)
    assert isinstance(decision, np.ndarray) and draws.report.backlog is not None
    return allocation_of(split_by_backlog(*pack(draws.truth), decision, draws.report.backlog))


def play_episodes(
    choose: Callable[[Draws], Decision], hear: Callable[[FloatArray], None], draws: Draws, deadline: int
) -> Arrays:
    """Run all the episodes together, slot by slot, from empty queues, and return results with one row a slot.

    `choose` is shown one slot of each episode, and never a later arrival or channel. If the last episode is cut
    short, its last slot stands in for the missing ones, whose results are discarded.
    """
    assert draws.arrivals is not None
    count, starts = len(draws), np.arange(0, len(draws), draws.episode_length)
    backlog, slots = np.zeros((len(starts), draws.truth.num_users, deadline)), defaultdict(list)
    for slot in range(min(draws.episode_length, count)):
        rows = np.minimum(starts + slot, count - 1)
        backlog[..., 0] = draws.arrivals[rows]
        shown = draws[rows]
        # The controller gets a copy, since it must not be able to empty its queues by writing to them.
        decision = choose(replace(shown, report=replace(shown.report, backlog=backlog.copy())))
        result = score_slot(decision, replace(shown, report=replace(shown.report, backlog=backlog)))
        service = serve(backlog, result.rate)
        hear(service.delivered.copy())
        backlog = service.left
        found = {"alpha": result.alpha, "delivered": service.delivered, "dropped": service.dropped}
        for key, values in (found | {"waited": service.waited, "power_w": result.power.sum(axis=1)}).items():
            slots[key].append(values)
    results = {
        key: np.stack(values, axis=1).reshape(-1, *values[0].shape[1:])[:count] for key, values in slots.items()
    }
    return results | {"due": due_data(draws, deadline)}


def due_data(draws: Draws, deadline: int) -> FloatArray:
    """Return the `(draws, U)` data whose deadline ends with each slot."""
    assert draws.arrivals is not None
    due, rows = np.zeros_like(draws.arrivals), np.arange(len(draws))
    rows = rows[rows % draws.episode_length >= deadline - 1]
    due[rows] = draws.arrivals[rows - (deadline - 1)]
    return due
