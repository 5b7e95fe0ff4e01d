"""The task of `QueuedNOMA-v0`, scored in closed loop."""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from noma_baselines.tasks.queues.hindsight import hindsight
from noma_env import Allocation, Objective
from noma_env.model.objectives.base import SUM_RATE
from noma_lab.evaluation.closed_loop import due_data, play_episodes, score_slot
from noma_lab.evaluation.controllers.kinds import Controller
from noma_lab.evaluation.controllers.own_code import Function
from noma_lab.evaluation.controllers.schedulers import Hindsight
from noma_lab.evaluation.decisions import Decision
from noma_lab.evaluation.draws import DrawPlan, Draws, sample_draws
from noma_lab.evaluation.players import Player
from noma_lab.evaluation.results import QUEUE_STUDY
from noma_lab.studies.folder import Arrays


@dataclass(frozen=True)
class Scheduling:
    """Serve the same arrivals over the same channels as every other controller, and drop the least."""

    plan: DrawPlan
    reference: Controller
    objective: Objective = SUM_RATE

    def settings(self) -> dict[str, Any]:
        return {"study": QUEUE_STUDY} | self.plan.settings() | {"reference": self.reference.describe()["method"]}

    def is_reference(self, controller: Controller) -> bool:
        return controller == self.reference

    def warm_up_draws(self) -> Draws:
        return sample_draws(self.plan.source, 5)

    def play(self, player: Player, draws: Draws) -> Arrays:
        deadline = self.plan.source.settings()["deadline"]
        if isinstance(player.controller, Hindsight):
            start = time.perf_counter()
            results = _least_dropped(draws, deadline, player.controller.options)
            player.seconds += time.perf_counter() - start
            return results
        # A plain function may keep state, and cannot tell episodes apart. So it meets one after another.
        groups = _single_episodes(draws) if isinstance(player.controller, Function) else [draws]
        played = []
        for group in groups:
            player.reset(math.ceil(len(group) / group.episode_length))
            played.append(play_episodes(player.choose, player.controller.hear, group, deadline))
        return {key: np.concatenate([part[key] for part in played]) for key in played[0]}

    def score(self, controller: Controller, decision: Decision, draws: Draws) -> Allocation:
        return score_slot(decision, draws)


def _single_episodes(draws: Draws) -> list[Draws]:
    assert draws.arrivals is not None
    length = draws.episode_length
    episodes = (slice(first, first + length) for first in range(0, len(draws), length))
    return [replace(draws[rows], episode_length=length, arrivals=draws.arrivals[rows]) for rows in episodes]


def _least_dropped(draws: Draws, deadline: int, options: dict[str, Any]) -> Arrays:
    """Return each episode's bound in the row of its last slot, since it belongs to no slot and to no user."""
    assert draws.arrivals is not None
    count, length = len(draws), draws.episode_length
    dropped, whole = np.zeros(count), count - count % length
    for first, end, slots in ((0, whole, length), (whole, count, count - whole)):  # The last episode may be short.
        if first < end:
            arrivals = draws.arrivals[first:end].reshape(-1, slots, draws.truth.num_users)
            dropped[first + slots - 1 : end : slots] = hindsight(
                draws.truth[first:end], arrivals, deadline, **options
            ).dropped
    return {"dropped": dropped, "due": due_data(draws, deadline)}
