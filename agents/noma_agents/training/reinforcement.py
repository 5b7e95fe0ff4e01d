"""The PPO, SAC and DQN recipes.

Without queues an action never changes the next step, so the discount is 0 and each step is a problem of its own.
"""

from typing import Any

import torch
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn
from torch import nn

from noma_agents.policies.dense import DensePolicy, DiscretePolicy, Perceptron, SortedUsers
from noma_agents.policies.layout import Layout
from noma_agents.training.vec_env import make_vec_env
from noma_env import Objective
from noma_env.channels.recording import Source
from noma_env.model.network import pack_any
from noma_env.model.objectives.base import SUM_RATE
from noma_env.tasks.carriers.task import CARRIERS
from noma_env.tasks.power_control.task import POWER_CONTROL

_ENVIRONMENTS = 256
WIDTHS = [128, 128]
_TYPICAL_CELL_RATE = 5.0  # bit/s/Hz
_LEAST_EXPLORATION = 0.1  # DQN's share of random actions falls from 1 to this within the first half of a run.


class _ScaledReward(VecEnvWrapper):
    """Brings rewards near 1, with no running state that a checkpoint would have to keep."""

    def __init__(self, env: VecEnv, unit: float) -> None:
        super().__init__(env)
        self._unit = unit

    def reset(self) -> VecEnvObs:
        return self.venv.reset()

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        return observations, rewards / self._unit, dones, infos


class _Reinforcement:
    """What the recipes share. The learning rate falls linearly to 0 over the whole run."""

    batch: int
    learning_rate: float
    model: PPO | SAC | DQN

    def __init__(
        self, source: Source, repair: bool, objective: Objective, discount: float = 0.0, **keywords: Any
    ) -> None:
        self._layout = Layout.of(source, objective)
        # Successive slots of a moving network are alike, so each step starts a new one. Otherwise every step
        # is new anyway, and the end of an episode would only cost time.
        length = 1 if source.moves else 2**62
        self._policy_settings: dict[str, Any] = {
            "activation_fn": nn.ReLU,
            "optimizer_kwargs": {"fused": True, "eps": 1e-5},
        }
        if source.task is POWER_CONTROL:
            self._policy_settings["features_extractor_class"] = SortedUsers
            self._policy_settings["features_extractor_kwargs"] = {"layout": self._layout}
            # An environment with no objective has a shorter `info`.
            keywords |= {"repair": repair, "objective": None if objective == SUM_RATE else objective}
            keywords["episode_length"] = length
        elif source.task is CARRIERS:  # With queues, episodes keep the environment's own length.
            keywords["max_episode_steps"] = length
        env = make_vec_env(_ENVIRONMENTS, scenario=source, **keywords)
        unit = _TYPICAL_CELL_RATE * source.num_cells * objective.penalty_scale(pack_any(source.template)[1])
        self._settings: dict[str, Any] = {
            "env": _ScaledReward(env, unit),
            "gamma": discount,
            "device": "cpu",
        }

    def learn(self, first: int, end: int, total: int, seed: int) -> None:
        model = self.model
        model.lr_schedule = lambda _: (
            self.learning_rate * (1 - (first + model.num_timesteps / self.batch - 1) / total)
        )
        if not isinstance(model, PPO):  # Steps are so cheap that each stage starts with an empty replay buffer.
            assert model.replay_buffer is not None
            model.replay_buffer.reset()
        model.set_logger(Logger(None, []))  # The default one leaves a folder behind in the temporary directory.
        model.set_random_seed(seed)
        model.learn((end - first) * self.batch)

    def _export(self, policy: Perceptron, modules: list[nn.Module]) -> Perceptron:
        policy.layers.load_state_dict(nn.ModuleList(m for m in modules if isinstance(m, nn.Linear)).state_dict())
        return policy


class PpoLearner(_Reinforcement):
    """Proximal policy optimisation."""

    batch = 16 * _ENVIRONMENTS
    learning_rate = 2e-3
    model: PPO

    def __init__(
        self,
        source: Source,
        repair: bool,
        objective: Objective = SUM_RATE,
        action: str = "db",
        discount: float = 0.0,
    ) -> None:
        super().__init__(source, repair, objective, discount, action=action)
        networks = {"net_arch": {"pi": WIDTHS, "vf": [64, 64]}, "log_std_init": -1.0}
        self.model = PPO(
            "MlpPolicy",
            n_steps=self.batch // _ENVIRONMENTS,
            batch_size=1024,
            n_epochs=3,
            policy_kwargs=self._policy_settings | networks,
            **self._settings,
        )
        self.weights: nn.Module = self.model.policy
        self.optimizers = [self.model.policy.optimizer]

    def policy(self) -> Perceptron:
        actor = self.model.policy
        return self._export(self._new_policy(), [*actor.mlp_extractor.policy_net, actor.action_net])

    def _new_policy(self) -> Perceptron:
        return DensePolicy(self._layout, widths=WIDTHS, squash=False)


class SacLearner(_Reinforcement):
    """Soft actor-critic."""

    batch = _ENVIRONMENTS
    learning_rate = 2e-3
    model: SAC

    def __init__(self, source: Source, repair: bool, objective: Objective = SUM_RATE) -> None:
        super().__init__(source, repair, objective, action="db")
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


class DqnLearner(_Reinforcement):
    """Deep Q-learning on the `discrete` action. With no discount, it learns each action's expected reward."""

    batch = _ENVIRONMENTS
    learning_rate = 3e-3
    model: DQN

    def __init__(self, source: Source, repair: bool, objective: Objective, levels: int) -> None:
        super().__init__(source, repair, objective, action="discrete", levels=levels)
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
