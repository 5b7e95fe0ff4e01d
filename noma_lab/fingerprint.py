"""Recognising an agent, a model or a function again, so that a folder is not resumed with another."""

import contextlib
import copy
import hashlib
import inspect
from dataclasses import replace

import numpy as np

from noma_env import Recording
from noma_env.recording import Source
from noma_env.seeds import controller_generator
from noma_lab.controllers import Controller, Decider, Function
from noma_lab.draws import sample_draws

_PROBE_DRAWS = 1000
_PROBE_LINKS = 10**7


def fingerprint(controller: Controller, source: Source) -> str:
    """Hash what a controller does on fixed draws, and its own source code where that can be found."""
    digest = hashlib.sha256()
    if isinstance(controller, Function | Decider):
        code = controller.function if isinstance(controller, Function) else controller.policy
        with contextlib.suppress(OSError, TypeError):
            digest.update(inspect.getsource(code if inspect.isroutine(code) else type(code)).encode())
        with contextlib.suppress(TypeError, RuntimeError):  # The probe should not change its state.
            controller = copy.deepcopy(controller)
    if isinstance(source, Recording) and len(source.all_draws) > 1:
        source = replace(source, split="train")
    probe = sample_draws(source, max(1, min(_PROBE_DRAWS, _PROBE_LINKS // source.template.gain.size)))
    digest.update(np.asarray(controller.choose(probe, controller_generator(0, 0)), np.float32).tobytes())
    return digest.hexdigest()
