"""The schedulers of queues as controllers, and the bound that stands beside them."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.random import Generator

from noma_baselines import Solution, solve
from noma_baselines.methods import takes_average
from noma_baselines.tasks.queues.rules import updated_average
from noma_env.support.arrays import FloatArray
from noma_lab.evaluation.controllers.kinds import Controller
from noma_lab.evaluation.draws import Draws


@dataclass
class Scheduler(Controller):
    """A scheduler of `solve`, on the reported network and the backlog. It keeps each user's mean served rate."""

    method: str
    options: dict[str, Any] = field(default_factory=dict)
    _average: FloatArray | None = field(default=None, compare=False)
    _slot: int = field(default=0, compare=False)

    def choose(self, draws: Draws, rng: Generator) -> Solution:
        network, options = draws.report.network, self.options
        if takes_average(self.method):
            if self._average is None:
                self._average = np.zeros((len(draws), network.num_users))
            options = options | {"average": self._average}
        return solve(network, self.method, backlog=draws.report.backlog, **options)

    def hear(self, delivered: FloatArray) -> None:
        if self._average is not None:
            self._average, self._slot = updated_average(self._average, delivered, self._slot), self._slot + 1

    def reset(self, episodes: int) -> None:
        self._average, self._slot = None, 0

    def fresh(self, chunk: int) -> Self:
        return type(self)(self.method, self.options)

    def describe(self) -> dict[str, Any]:
        return {"method": self.method, "options": self.options}


@dataclass(frozen=True)
class Hindsight(Controller):
    """The lower bound on each episode's loss. It is listed with the controllers, but it decides nothing."""

    options: dict[str, Any] = field(default_factory=dict)

    def choose(self, draws: Draws, rng: Generator) -> Solution:
        raise ValueError("It is a bound on the loss of whole episodes, and makes no decision to show.")

    def describe(self) -> dict[str, Any]:
        return {"method": "hindsight", "options": self.options, "bound": True}
