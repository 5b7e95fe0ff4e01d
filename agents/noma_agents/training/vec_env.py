"""The batched environment behind Stable-Baselines3's `VecEnv` interface."""

import warnings
from collections.abc import Sequence
from typing import Any, Unpack

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from noma_agents.task_table import agent_task
from noma_env.environments.info import one_by_one
from noma_env.environments.keywords import Keywords, shows_keywords
from noma_env.environments.simulator import with_source
from noma_env.environments.vector import BatchEnv
from noma_env.model.task import Task
from noma_env.support.arrays import Float32Array
from noma_env.support.checks import whole
from noma_env.support.loading import named


@shows_keywords()
def make_vec_env(
    n_envs: int = 1, *, seed: int | None = None, max_episode_steps: int | None = None, **settings: Unpack[Keywords]
) -> VecEnv:
    """Return `n_envs` copies of the scenario's environment, stepped as one batch, for Stable-Baselines3.

    Steps, `info` and resets are those of `DummyVecEnv`. Wrap the result in `VecMonitor` to log episode returns.

    Args:
        n_envs: the number of copies, 1 by default.
        seed: the seed of the one generator that serves all the copies. By default it is random.
        max_episode_steps: truncate each episode after this many steps, as in `gymnasium.make_vec`.
    """
    given = with_source(settings)
    if max_episode_steps is not None:
        given["max_episode_steps"] = max_episode_steps
    task = given["scenario"].task
    build = named(task.entry_points[1])
    env = _NomaVecEnv(build(whole("n_envs", n_envs, 1), autoreset_mode=AutoresetMode.DISABLED, **given), task)
    if seed is not None:
        env.seed(whole("seed", seed))
    return env


class _NomaVecEnv(VecEnv):
    def __init__(self, batch: BatchEnv, task: Task) -> None:
        self._batch, self._task = batch, task
        super().__init__(batch.num_envs, batch.single_observation_space, batch.single_action_space)

    def reset(self) -> Float32Array:
        options = {key: value for own in self._options for key, value in own.items()}
        if "reset_mask" in options:
            warnings.warn("The option reset_mask is not used: all the copies begin together.", stacklevel=2)
            del options["reset_mask"]
        observations = self._begin_episodes(self._seeds[0], options)  # One generator serves all the copies.
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, info = self._batch.step(self._actions)
        cut_short = bool(truncated[0] and not terminated[0])  # All copies begin together, so they end together.
        infos = one_by_one(info)
        for row in infos:
            row["TimeLimit.truncated"] = cut_short
        dones = terminated | truncated
        if dones[0]:
            for row, last in zip(infos, observations, strict=True):
                row["terminal_observation"] = last
            observations = self._begin_episodes(None)
        return observations, rewards.astype(np.float32), dones, infos

    def close(self) -> None:
        self._batch.close()

    def get_images(self) -> Sequence[np.ndarray | None]:
        return self._batch.render() or [None] * self.num_envs

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        is_space = attr_name in ("observation_space", "action_space")
        value = getattr(self if is_space else self._batch, attr_name)
        one_a_copy = attr_name in ("network", "report", "positions") and value is not None
        return [value[i] if one_a_copy else value for i in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError(f"{attr_name} cannot be set: settings are fixed. Pass them to make_vec_env.")

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> list[Any]:
        if method := agent_task(self._task).copy_methods.get(method_name):
            return list(method(self._batch)[list(self._get_indices(indices))])
        raise AttributeError(f"{method_name} cannot be called on single copies: they are one batch.")

    def env_is_wrapped(self, wrapper_class: type[gym.Wrapper], indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _begin_episodes(self, seed: int | None, options: dict[str, Any] | None = None) -> Float32Array:
        observations, info = self._batch.reset(seed=seed, options=options)
        if info:
            self.reset_infos = one_by_one(info)
        return observations
