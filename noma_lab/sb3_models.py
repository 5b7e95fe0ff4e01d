"""Users' own Stable-Baselines3 models as controllers. Nothing here imports that library."""

import warnings
from dataclasses import dataclass
from typing import Any

from numpy.random import Generator

from noma_env import action_to_alpha
from noma_env.actions import FORMS, action_box
from noma_env.arrays import FloatArray
from noma_env.observation import observation_box
from noma_env.recording import Source, observation_size
from noma_lab.controllers import Controller, Repaired
from noma_lab.draws import Draws

_REMEDY = "Pass an object whose decide(report) applies the same wrapper to report.observation or to the action."


@dataclass(frozen=True)
class Predictor:
    """A policy that acts deterministically on the environment's observation."""

    policy: Any
    form: str
    normalizer: Any

    def choose(self, draws: Draws, rng: Generator) -> FloatArray:
        observation = draws.report.observation
        if self.normalizer is not None:
            observation = self.normalizer.normalize_obs(observation)
        return action_to_alpha(self.policy.predict(observation, deterministic=True)[0], self.form)


def controller_of(model: Any, source: Source, repair: bool | None) -> Controller:
    """Wrap a model so that it acts as in its attached environment. With none, say what is assumed."""
    cells, observations = source.num_cells, observation_box(observation_size(source))
    forms = [form for form in FORMS if action_box(form, cells) == model.action_space]
    if not forms or model.observation_space.shape != observations.shape:
        raise ValueError(
            f"The model acts in {model.action_space} on observations of shape {model.observation_space.shape}. "
            f"This scenario has {cells} stations, with actions from 0 or -1 to 1, and {observations.shape}."
        )
    if model.observation_space != observations:
        raise ValueError(f"A wrapper changed the model's observations in training. {_REMEDY}")
    normalizer = None
    if (env := getattr(model, "env", None)) is None or not env.has_attr("_simulator"):
        warnings.warn(
            f"The model has no NOMA environment, so it is scored with action={forms[0]!r}, repair={bool(repair)} "
            "and no wrapper or VecNormalize. To score it as it was trained, load it with env=.",
            stacklevel=1,
        )
    else:
        (simulator,) = env.get_attr("_simulator", 0)
        if simulator.action != forms[0]:
            raise ValueError(f"A wrapper changed the model's actions in training. {_REMEDY}")
        repair, normalizer = repair or simulator.repair, model.get_vec_normalize_env()
    predictor = Predictor(getattr(model, "policy", model), forms[0], normalizer)
    return Repaired(predictor) if repair else predictor
