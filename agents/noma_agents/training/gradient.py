"""The graph and general recipes: gradient ascent on the objective, through the closed form and through repair.

It needs no solver's answers and no exploration. Where repair does not rule out outage, the edge of
outage is smoothed, and the smoothing narrows as training goes on.
"""

import copy

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from noma_agents.policies.aims import aim_at
from noma_agents.policies.closed_form import Model
from noma_agents.policies.general import GeneralPolicy
from noma_agents.policies.graph import GraphPolicy
from noma_agents.policies.layout import Layout
from noma_agents.training.validation import draw
from noma_agents.training.variety import mixed_networks, varied_objective, varied_scenario
from noma_env import Network, Objective, Report, Scenario
from noma_env.channels.recording import Source
from noma_env.model.objectives.base import SUM_RATE
from noma_env.model.physics import ALLOWANCE

_CELLS_PER_UPDATE = 1024
_WARM_UP = 50  # updates
_FIRST_EDGE, _LAST_EDGE = 0.5, 0.05  # The edge's width in ln(α / need).
_SOFTNESS = 0.1  # An objective's own corners are rounded over this share of the edge's width.
_TYPICAL_VALUE = 25.0  # Values are scaled to this mean, which is that of a sum rate, whatever their unit.
_GENERAL_BATCH = 56  # networks, each of which the policy tries once for each candidate
_ALSO_RAN = 0.05  # the weight of the mean candidate, beside the best one


class GradientLearner:
    """Descends a loss with Adam. The learning rate warms up, and then falls linearly to 0 over the whole run."""

    learning_rate: float

    def __init__(self, weights: nn.Module) -> None:
        self.weights = weights
        adam = torch.optim.Adam(weights.parameters(), betas=(0.9, 0.99), fused=True)
        self.optimizers: list[torch.optim.Optimizer] = [adam]

    def learn(self, first: int, end: int, total: int, seed: int) -> None:
        rng, (optimizer,) = np.random.default_rng(seed), self.optimizers
        for update in range(first, end):
            done = update / total
            optimizer.param_groups[0]["lr"] = self.learning_rate * min(1, (update + 1) / _WARM_UP) * (1 - done)
            optimizer.zero_grad()
            self._loss(update, done, rng).backward()
            # A network on the very edge of feasibility has an unbounded gradient.
            if nn.utils.clip_grad_norm_(self.weights.parameters(), 1.0, foreach=True).isfinite():
                optimizer.step()

    def _loss(self, update: int, done: float, rng: Generator) -> Tensor:
        """Return an update's loss on fresh draws. `done` is the share of the run that comes before it."""
        raise NotImplementedError


class GraphLearner(GradientLearner):
    """Trains a `GraphPolicy` on fresh networks. With `vary`, half the updates have other sizes and rates."""

    learning_rate = 6e-3

    def __init__(self, source: Source, repair: bool, objective: Objective = SUM_RATE, vary: bool = False) -> None:
        self._source, self._repair, self._objective, self._vary = source, repair, objective, vary
        self.batch = max(16, _CELLS_PER_UPDATE // source.num_cells)
        self._policy = self._new_policy(Layout.of(source, objective))
        super().__init__(self._policy)

    def policy(self) -> GraphPolicy:
        return copy.deepcopy(self._policy)

    def _loss(self, update: int, done: float, rng: Generator) -> Tensor:
        edge = _FIRST_EDGE * (_LAST_EDGE / _FIRST_EDGE) ** done
        value = self._values(*self._problem(update, rng), edge).mean()
        return -value if self._objective == SUM_RATE else -_TYPICAL_VALUE * value / value.detach()

    def _new_policy(self, layout: Layout) -> GraphPolicy:
        width = 48 if layout.num_cells <= 2 else 16  # On many cells, speed is what a policy has to offer.
        return GraphPolicy(layout, rounds=4, width=width, memory=2, aim=self._objective.name)

    def _problem(self, update: int, rng: Generator) -> tuple[Report, Network, Objective]:
        """Return an update's reports, the true networks behind them, and its objective."""
        if not (self._vary and update % 2 and isinstance(self._source, Scenario)):
            return *draw(self._source, rng, self.batch), self._objective
        report, truth = draw(varied_scenario(self._source, rng), rng, self.batch)
        return report, truth, varied_objective(self._objective, truth, rng)

    def _values(self, report: Report, truth: Network, objective: Objective, edge: float) -> Tensor:
        """Return each draw's value on the true channels, with outage as 0."""
        alpha, model = self._policy(report, objective).double().exp(), Model(truth)
        if self._repair:
            alpha = (model if self._source.perfect_csi else Model(report.network)).repair(alpha, objective)
        value, need = aim_at(model, objective).score(alpha, _SOFTNESS * edge)
        if self._repair and self._source.perfect_csi:
            return value * (alpha >= need * (1 - ALLOWANCE)).all(1)
        return value * ((alpha.log() - need.log()) / edge).sigmoid().prod(1)


class GeneralLearner(GraphLearner):
    """Trains a `GeneralPolicy`, with another layout, size, minimum rate and options in each update."""

    learning_rate = 4e-3
    _policy: GeneralPolicy

    def __init__(self, source: Source, repair: bool, objective: Objective) -> None:
        super().__init__(source, repair, objective)
        self.batch = _GENERAL_BATCH

    def _new_policy(self, layout: Layout) -> GraphPolicy:
        return GeneralPolicy(layout, rounds=6, width=32, memory=4, candidates=4, aim=self._objective.name)

    def _problem(self, update: int, rng: Generator) -> tuple[Report, Network, Objective]:
        network = self._policy.repeated(mixed_networks(self._source, rng, self.batch))
        return Report(network), network, varied_objective(self._objective, network, rng)

    def _values(self, report: Report, truth: Network, objective: Objective, edge: float) -> Tensor:
        """Return the value of each draw's best candidate. The others count a little, so that all keep learning."""
        values = super()._values(report, truth, objective, edge).unflatten(0, (-1, self._policy.candidates))
        return values.amax(1).lerp(values.mean(1), _ALSO_RAN)
