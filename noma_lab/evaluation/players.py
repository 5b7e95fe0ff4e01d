"""A controller at work on one chunk."""

import time
import warnings

from noma_env.support.seeds import controller_generator
from noma_lab.evaluation.controllers.copying import CannotCopyError
from noma_lab.evaluation.controllers.kinds import Controller
from noma_lab.evaluation.decisions import Decision
from noma_lab.evaluation.draws import Draws


class Player:
    """A fresh copy of a named controller, with the chunk's own random numbers and a clock.

    Attributes:
        controller: the copy.
        seconds: the time that it has spent deciding.
    """

    def __init__(self, name: str, controller: Controller, seed: int, chunk: int) -> None:
        self._name, self._rng, self.seconds = name, controller_generator(seed, chunk), 0.0
        try:
            self.controller = controller.fresh(chunk)
        except CannotCopyError as error:
            self.controller = controller
            if not controller.resets:
                warnings.warn(
                    f"{name} cannot be copied ({error}), so any state that it keeps carries over from chunk to "
                    "chunk. Give it a method reset(episodes) that clears its state.",
                    stacklevel=1,
                )

    def reset(self, episodes: int) -> None:
        """Begin this many episodes."""
        self.controller.reset(episodes)

    def choose(self, draws: Draws) -> Decision:
        """Return the controller's decision for each draw."""
        start = time.perf_counter()
        try:
            decision = self.controller.choose(draws, self._rng)
        except ValueError as error:
            raise ValueError(f"{self._name}: {error}") from error
        self.seconds += time.perf_counter() - start
        return decision
