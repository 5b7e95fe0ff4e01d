"""A controller at work on one chunk."""

import math
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from noma_env import Objective
from noma_env.channels.draws import Draws
from noma_env.channels.recording import Source
from noma_env.environments.playing import Turn, play
from noma_env.model.decisions import Decision
from noma_env.support.seeds import controller_generator
from noma_lab.evaluation.controllers.copying import CannotCopyError
from noma_lab.evaluation.controllers.kinds import Controller, Pace
from noma_lab.studies.folder import Arrays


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

    def turns(self, source: Source, draws: Draws, objective: Objective) -> Iterator[Turn]:
        """Play the episodes of some draws together, slot by slot."""
        controller = self.controller
        keep_rows = controller.resets or source.task.is_closed_loop  # Either keeps something for each row.
        for turn in play(source, draws, self.choose, partial(controller.score, objective=objective), keep_rows):
            controller.hear(turn.flows)
            yield turn

    def play(self, source: Source, draws: Draws, objective: Objective, keep: Callable[[Turn], Arrays]) -> Arrays:
        """Play a chunk at the controller's own pace, and return what `keep` makes of it, with one row a draw."""
        pace, length, closed_loop = self.controller.pace, draws.episode_length, source.task.is_closed_loop
        # In closed loop, one that goes through the draws in order could not tell parallel episodes apart.
        size = length if pace is Pace.EPISODE or (pace is Pace.DRAW and closed_loop) else len(draws)
        by_slots = closed_loop or pace is Pace.SLOT  # Any other controller may be shown all its draws in one call.
        rows, kept = [], []
        for first in range(0, len(draws), size):
            group = replace(draws[first : first + size], episode_length=length if by_slots else 1)
            self.reset(math.ceil(len(group) / length))
            for turn in self.turns(source, group, objective):
                rows.append(first + turn.rows)
                kept.append({key: values[: len(turn.rows)] for key, values in keep(turn).items()})
        if len(kept) == 1:
            return kept[0]
        in_order = np.argsort(np.concatenate(rows))
        return {key: np.concatenate([part[key] for part in kept])[in_order] for key in kept[0]}
