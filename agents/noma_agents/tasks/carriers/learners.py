"""The recipes for several carriers: plain PPO, and the graph policy.

The graph policy learns from its own attempts. It draws a few assignments of each network, `local` sets their
powers, and it moves its chances towards those that the environment would reward most. It is shown no optimum.
"""

import copy

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from noma_agents.policies.perceptron import Perceptron
from noma_agents.tasks.carriers.layout import CarrierLayout
from noma_agents.tasks.carriers.policies import CarrierDensePolicy, CarrierGraphPolicy
from noma_agents.tasks.carriers.variety import varied_carriers
from noma_agents.training.episodes import independent_draws
from noma_agents.training.gradient import GradientLearner
from noma_agents.training.reinforcement import WIDTHS, PpoLearner, Setup, open_loop_length
from noma_env import Scenario
from noma_env.channels.recording import Source
from noma_env.tasks.carriers.actions import with_best_powers
from noma_env.tasks.carriers.assignment import assign_by_scores
from noma_env.tasks.carriers.splitting import score_carriers

_PAIRS_PER_UPDATE = 2048  # of a user and a carrier
_LEAST_BATCH = 4
_ATTEMPTS = 12  # assignments of each network
# The mean reward has no slope towards a good attempt that is thought unlikely. So the best attempts are imitated
# too, with this weight, and each counts e times less for every `_REGRET` of the mean reward that it loses.
_IMITATION, _REGRET = 0.05, 0.03


class CarrierPpoLearner(PpoLearner):
    """PPO on the environment as it comes: the plain observation, and the default action."""

    def __init__(self, source: Source) -> None:
        self._layout = CarrierLayout.of(source)
        super().__init__(Setup(source, {"action": "scores", "max_episode_steps": open_loop_length(source)}))

    def _new_policy(self) -> Perceptron:
        return CarrierDensePolicy(self._layout, widths=WIDTHS)


class CarrierGraphLearner(GradientLearner):
    """Trains a `CarrierGraphPolicy` on fresh networks. With `vary`, half the updates have other sizes."""

    learning_rate = 3e-3

    def __init__(self, source: Source, vary: bool) -> None:
        self._source, self._vary, self.batch = source, vary, _batch_of(source)
        self._policy = CarrierGraphPolicy(CarrierLayout.of(source), rounds=5, width=32)
        super().__init__(self._policy)

    def policy(self) -> CarrierGraphPolicy:
        return copy.deepcopy(self._policy)

    def _loss(self, update: int, done: float, rng: Generator) -> Tensor:
        source = self._source
        if self._vary and update % 2 and isinstance(source, Scenario):
            source = varied_carriers(source, rng)
        draws = independent_draws(source, rng, _batch_of(source))
        report, truth = draws.report, draws.truth
        log_chance = self._policy.scores(report)
        rows = np.arange(len(truth)).repeat(_ATTEMPTS)
        scores = log_chance.numpy(force=True)[rows]
        carrier = assign_by_scores(truth, scores + rng.gumbel(size=scores.shape))
        outcome = score_carriers(truth[rows], with_best_powers(report[rows], carrier).alpha, carrier)
        reward = torch.from_numpy(outcome.value - outcome.shortfall).float().unflatten(0, (-1, _ATTEMPTS))
        reward = reward / (1 + reward.abs().mean())
        # Each attempt's chance is the product of its pairs' chances, as a share of that of all the attempts.
        attempts = torch.from_numpy(carrier).unflatten(0, (-1, _ATTEMPTS))
        log_share = log_chance.gather(2, attempts.mT).sum(1).log_softmax(1)
        imitated = (reward / _REGRET).softmax(1)
        return -(log_share.exp() * reward + _IMITATION * imitated * log_share).sum(1).mean()


def _batch_of(source: Source) -> int:
    return max(_LEAST_BATCH, _PAIRS_PER_UPDATE // int(source.num_users * source.template.num_carriers))
