"""The PPO, SAC and DQN recipes. An action never changes the next step, so the discount is 0."""

from typing import Any

import torch
from stable_baselines3 import DQN, SAC
from torch import nn

from noma_agents.policies.layout import NetworkLayout
from noma_agents.policies.perceptron import Perceptron
from noma_agents.tasks.power_control.dense import DensePolicy, DiscretePolicy, SortedUsers
from noma_agents.training.reinforcement import (
    ENVIRONMENTS,
    WIDTHS,
    PpoLearner,
    ReinforcementLearner,
    Setup,
    open_loop_length,
)
from noma_env import Objective
from noma_env.channels.recording import Source
from noma_env.model.objectives.base import SUM_RATE

_LEAST_EXPLORATION = 0.1  # DQN's share of random actions falls from 1 to this within the first half of a run.


def _setup(source: Source, layout: NetworkLayout, repair: bool, objective: Objective, **keywords: Any) -> Setup:
    """Pose the task with the users sorted. The `keywords` give the form of action."""
    # An environment with no objective has a shorter `info`.
    keywords |= {"repair": repair, "objective": None if objective == SUM_RATE else objective}
    features = {"features_extractor_class": SortedUsers, "features_extractor_kwargs": {"layout": layout}}
    return Setup(source, keywords | {"episode_length": open_loop_length(source)}, objective, features=features)


class AlphaPpoLearner(PpoLearner):
    """PPO on each station's α in dB."""

    def __init__(self, source: Source, repair: bool, objective: Objective = SUM_RATE, action: str = "db") -> None:
        self._layout = NetworkLayout.of(source, objective)
        super().__init__(_setup(source, self._layout, repair, objective, action=action))

    def _new_policy(self) -> Perceptron:
        return DensePolicy(self._layout, widths=WIDTHS, squash=False)


class SacLearner(ReinforcementLearner):
    """Soft actor-critic."""

    batch = ENVIRONMENTS
    learning_rate = 2e-3
    model: SAC

    def __init__(self, source: Source, repair: bool, objective: Objective = SUM_RATE) -> None:
        self._layout = NetworkLayout.of(source, objective)
        super().__init__(_setup(source, self._layout, repair, objective, action="db"))
        # With no discount no value is bootstrapped, so a second critic has no overestimate to correct.
        networks = {"net_arch": WIDTHS, "n_critics": 1}
        self.model = SAC(
            "MlpPolicy",
            batch_size=self.batch,
            buffer_size=64 * self.batch,
            learning_starts=0,
            ent_coef=0.01,
            policy_kwargs=self._policy_settings | networks,
            **self._settings,
        )
        self.weights: nn.Module = self.model.policy
        self.optimizers: list[torch.optim.Optimizer] = [self.model.actor.optimizer, self.model.critic.optimizer]

    def policy(self) -> Perceptron:
        policy = DensePolicy(self._layout, widths=WIDTHS, squash=True)
        return self._export(policy, [*self.model.actor.latent_pi, self.model.actor.mu])


class DqnLearner(ReinforcementLearner):
    """Deep Q-learning on the `discrete` action. With no discount, it learns each action's expected reward."""

    batch = ENVIRONMENTS
    learning_rate = 3e-3
    model: DQN

    def __init__(self, source: Source, repair: bool, objective: Objective, levels: int) -> None:
        self._layout = NetworkLayout.of(source, objective)
        super().__init__(_setup(source, self._layout, repair, objective, action="discrete", levels=levels))
        self._levels = levels
        self.model = DQN(
            "MlpPolicy",
            batch_size=2 * self.batch,
            buffer_size=256 * self.batch,
            learning_starts=0,
            train_freq=1,
            policy_kwargs=self._policy_settings | {"net_arch": WIDTHS},
            **self._settings,
        )
        self.weights: nn.Module = self.model.q_net  # The target network counts for nothing with no discount.
        self.optimizers = [self.model.policy.optimizer]

    def learn(self, first: int, end: int, total: int, seed: int) -> None:
        exploring = max(_LEAST_EXPLORATION, 1 - 2 * first / total)
        self.model.exploration_rate, self.model.exploration_schedule = exploring, lambda _: exploring
        super().learn(first, end, total, seed)

    def policy(self) -> Perceptron:
        policy = DiscretePolicy(self._layout, widths=WIDTHS, levels=self._levels)
        return self._export(policy, list(self.model.q_net.q_net))
