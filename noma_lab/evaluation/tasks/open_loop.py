"""The tasks in which no decision changes a later slot: power control, on one carrier or several."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from noma_baselines import Solution, solve
from noma_baselines.methods import rescore
from noma_baselines.tasks.carriers.optimum import jspa_is_affordable
from noma_env import Allocation, Objective, allocate, allocate_powers
from noma_env.channels.tasks import TaskKind
from noma_env.model.objectives.base import SUM_RATE
from noma_env.support.arrays import IntArray
from noma_lab.evaluation.controllers.kinds import Controller, Pace, Solver
from noma_lab.evaluation.decisions import Assignment, Decision, Powers
from noma_lab.evaluation.draws import DrawPlan, Draws
from noma_lab.evaluation.players import Player
from noma_lab.evaluation.results import CARRIER_STUDY, OBJECTIVE_STUDY, STUDY
from noma_lab.studies.folder import Arrays


@dataclass(frozen=True)
class OpenLoop:
    """Decide from each report, and be scored on the true channel."""

    plan: DrawPlan
    reference: Solver
    objective: Objective

    def settings(self) -> dict[str, Any]:
        kind: dict[str, Any] = (
            {"study": STUDY}
            if self.objective == SUM_RATE
            else {"study": OBJECTIVE_STUDY, "objective": self.objective.settings()}
        )
        if self.plan.source.task is TaskKind.CARRIERS:
            kind = {"study": CARRIER_STUDY}
        return kind | self.plan.settings() | {"reference": self.reference.method}

    def is_reference(self, controller: Controller) -> bool:
        same_channel = self.plan.source.perfect_csi and controller == replace(self.reference, oracle=False)
        return same_channel or controller == self.reference

    def warm_up_draws(self) -> Draws:
        first = self.plan.chunk(0)
        if first.task is TaskKind.CARRIERS:
            return first[: 5 if jspa_is_affordable(first.truth) else 1]  # A large draw takes seconds.
        return first[[int(solve(first.truth, "min-power").feasible.argmax())]]  # An infeasible draw skips kernels.

    def play(self, player: Player, draws: Draws) -> Arrays:
        if player.controller.pace is Pace.ANY:
            return self._results(player.controller, player.choose(draws), draws)
        results: Arrays = {}
        for rows, played in _turns(player, draws):
            shown = draws[rows]
            for key, values in self._results(player.controller, player.choose(shown), shown).items():
                if key not in results:
                    results[key] = np.empty((len(draws), *values.shape[1:]), values.dtype)
                results[key][rows[:played]] = values[:played]
        return results

    def score(self, controller: Controller, decision: Decision, draws: Draws) -> Allocation:
        """Return what a decision achieves on the true networks. A solver keeps any order or split that it fixes."""
        if isinstance(decision, Powers):
            return allocate_powers(draws.truth, decision.watts, order=decision.order, objective=self.objective)
        if isinstance(decision, Assignment):
            return allocate(draws.truth, decision.alpha, carrier=decision.carrier)
        if not isinstance(decision, Solution):
            return allocate(draws.truth, decision, objective=self.objective)
        assert isinstance(controller, Solver)
        if controller.oracle or draws.report.long_term is None:
            return decision
        if decision.carrier is not None:
            return allocate(draws.truth, decision.alpha, carrier=decision.carrier)
        return rescore(controller.method, decision, draws.truth, self.objective)

    def _results(self, controller: Controller, decision: Decision, draws: Draws) -> Arrays:
        result = self.score(controller, decision, draws)
        arrays = {"alpha": result.alpha, "sum_rate": result.sum_rate, "outage": ~result.feasible}
        arrays |= {"rate": result.rate, "power_w": np.einsum("nu->n", result.power)}
        if result.carrier is not None:
            arrays["carrier"] = result.carrier
        if self.objective != SUM_RATE:
            arrays["value"] = result.value
        if isinstance(decision, Solution):
            arrays["status"] = decision.status.astype("S")
            if decision.upper_bound is not None and result is decision:  # A bound on a stale report bounds nothing.
                arrays["upper_bound"] = decision.upper_bound
        return arrays


def _turns(player: Player, draws: Draws) -> Iterator[tuple[IntArray, int]]:
    """Yield the rows to show in each call and how many of them count, and reset the player where that is due.

    The last episode may be cut short. A controller that keeps something for each episode is then shown that
    episode's last report again, so that its rows stay the same.
    """
    length, count = draws.episode_length, len(draws)
    starts = np.arange(0, count, length)
    if player.controller.pace is Pace.EPISODE:
        for start in range(0, count, length):
            player.reset(1)
            yield np.arange(start, min(start + length, count)), length
        return
    player.reset(len(starts))
    for slot in range(min(length, count)):
        rows = starts + slot
        played = int(np.count_nonzero(rows < count))
        yield np.minimum(rows, count - 1) if player.controller.resets else rows[:played], played
