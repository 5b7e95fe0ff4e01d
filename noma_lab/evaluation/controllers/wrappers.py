"""Finding the wrappers, between a Stable-Baselines3 model and its environment, that evaluation cannot leave out.

A wrapper's class does not tell what it does: one may only log or shape the reward, and its twin may shift every
observation. So a copy of it takes a few steps over a spare environment, and what passes through it is compared.
"""

import copy
import functools
import os
import sys
from collections.abc import Callable
from contextvars import Context, ContextVar
from dataclasses import dataclass
from enum import Enum
from typing import Any

import gymnasium as gym
import numpy as np

from noma_lab.evaluation.controllers.copying import fresh_copy

_STEPS = 30
_in_trial = ContextVar("in_trial", default=False)
_METHODS = ("reset", "step", "step_async", "step_wait", "action_masks")
# These classes pass observations and actions on as they are. Most write files, so no copy of them should be run.
_HARMLESS = {
    "gymnasium": (
        *("Wrapper", "TimeLimit", "OrderEnforcing", "PassiveEnvChecker", "RewardWrapper", "NormalizeReward"),
        *("RecordEpisodeStatistics", "RecordVideo", "RenderCollection", "HumanRendering"),
    ),
    "stable_baselines3": ("VecEnv", "VecEnvWrapper", "Monitor", "VecMonitor", "VecCheckNan", "VecVideoRecorder"),
    "minari": ("DataCollector",),
}


class Effect(Enum):
    """What a wrapper changes."""

    OBSERVATIONS = "observations"
    ACTIONS = "actions"
    MASKS = "action masks"
    UNKNOWN = "unknown"  # It cannot be copied, or its copy fails or would write to a file.


def layers(env: Any) -> list[Any]:
    """Return a `VecEnv`'s wrappers from the outside in, and last the `VecEnv` that they wrap."""
    return [env, *layers(env.venv)] if hasattr(env, "venv") else [env]


def wrapper_effects(model: Any, spare: Callable[[], Any]) -> dict[Effect, str]:
    """Return what a model's wrappers change, apart from its `VecNormalize`, each with where that happens.

    `spare` makes a bare `VecEnv` like the model's.
    """
    *wrappers, base = layers(model.env)
    found = {
        effect: type(wrapper).__name__
        for wrapper in wrappers
        if wrapper is not model.get_vec_normalize_env() and (effect := _effect(wrapper, wrapper.venv, spare))
    }
    if getattr(base, "closed", False):
        return found | ({Effect.UNKNOWN: "its closed workers"} if model.num_timesteps else {})
    try:
        for index in np.flatnonzero(base.env_is_wrapped(_WrapperWith(tuple(Effect))))[:1].tolist():
            (chain,) = base.env_method("__str__", indices=index)
            found |= {effect: chain for effect in Effect if base.env_is_wrapped(_WrapperWith((effect,)), index)[0]}
    except (NotImplementedError, AttributeError, TypeError):  # A user's own `VecEnv` may leave these methods out.
        found[Effect.UNKNOWN] = type(base).__name__
    return found


@dataclass(frozen=True)
class _WrapperWith:
    """Stands for the class of all wrappers with some effects, which `env_is_wrapped` finds in workers too."""

    effects: tuple[Effect, ...]

    def __instancecheck__(self, wrapper: Any) -> bool:
        return _effect(wrapper, wrapper.env, lambda: fresh_copy(wrapper.unwrapped, 0)) in self.effects


def _effect(wrapper: Any, inner: Any, spare: Callable[[], Any]) -> Effect | None:
    """Return what one wrapper around `inner` changes, if anything. Neither of them is run or changed."""
    owners = (next((kind for kind in type(wrapper).__mro__ if name in vars(kind)), None) for name in _METHODS)
    if all(kind.__name__ in _HARMLESS.get(kind.__module__.partition(".")[0], ()) for kind in owners if kind):
        return None
    try:
        witness, twin, state = _Witness(spare()), object.__new__(type(wrapper)), vars(wrapper)
        members = state.get("class_attributes")  # A `VecEnvWrapper` lists its class's members, which have no copy.
        stand_ins = [(wrapper, twin), (wrapper.unwrapped, witness.bare), (inner, witness), (members, members)]
        vars(twin).update(fresh_copy(state, 0, stand_ins))
        _guard_files()
        trial = Context()
        trial.run(_in_trial.set, True)
        return trial.run(_observed_effect, twin, witness)
    except Exception:  # This runs the user's own code, which may raise anything.
        return Effect.UNKNOWN


@functools.cache
def _guard_files() -> None:
    """Keep trials from opening files to write. The copy of a recorder would add to the user's log, or empty it."""

    def refuse(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and _in_trial.get() and arguments[2] & (os.O_WRONLY | os.O_RDWR):
            raise PermissionError(f"The copy of a wrapper may not write to {arguments[0]}.")

    sys.addaudithook(refuse)


class _Witness:
    """A single environment or a `VecEnv`, which notes the actions it takes and the observation it gives.

    It runs outside the trial's context, since it may have to write to the kernels' cache.
    """

    def __init__(self, bare: Any) -> None:
        self.bare = bare
        self.taken: list[Any] = []
        self.given: Any = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self.bare, name)

    def reset(self, **keywords: Any) -> Any:
        return self._noted(Context().run(self.bare.reset, **keywords))

    def step(self, action: Any) -> Any:
        self.taken.append(np.array(action))
        return self._noted(Context().run(self.bare.step, action))

    def step_async(self, action: Any) -> None:
        self.taken.append(np.array(action))
        self.bare.step_async(action)

    def step_wait(self) -> Any:
        return self._noted(Context().run(self.bare.step_wait))

    def _noted(self, result: Any) -> Any:
        self.given = np.array(_observation(result))
        return result


def _observed_effect(wrapper: Any, witness: _Witness) -> Effect | None:
    single = isinstance(wrapper, gym.Wrapper)
    result = wrapper.reset(seed=0) if single else wrapper.reset()
    for action in _trial_actions(witness.action_space):
        if not _same(_observation(result), witness.given):
            return Effect.OBSERVATIONS
        sent = action if single else np.stack([action] * witness.num_envs)
        witness.taken.clear()
        result = wrapper.step(sent.copy())
        if not _same(witness.taken, [sent]):
            return Effect.ACTIONS
        if single and hasattr(wrapper, "action_masks"):
            allowed = witness.action_masks() if hasattr(witness, "action_masks") else True
            if (np.ravel(wrapper.action_masks()) != allowed).any():
                return Effect.MASKS
        if single and any(result[2:4]) and _same(result[0], witness.given):
            result = wrapper.reset()
    return None


def _trial_actions(space: Any) -> list[Any]:
    """Return seeded actions. A `Box` gives its corners too, since a wrapper may only clip."""
    space = copy.deepcopy(space)
    space.seed(0)
    corners = [space.low, space.high] if isinstance(space, gym.spaces.Box) else []
    return [*corners, *(space.sample() for _ in range(_STEPS))]


def _observation(result: Any) -> Any:
    return result[0] if isinstance(result, tuple) else result


def _same(first: Any, second: Any) -> bool:
    return np.shape(first) == np.shape(second) and np.allclose(first, second, rtol=1e-6, atol=1e-9)
