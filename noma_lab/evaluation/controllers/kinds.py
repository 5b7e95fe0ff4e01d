"""What evaluation asks of a controller, and the controllers that come with the project."""

from dataclasses import asdict, dataclass, field, replace
from enum import Enum, auto
from typing import Any, Self

import numpy as np
from numpy.random import Generator

from noma_baselines import Solution, solve
from noma_baselines.methods import takes_objective
from noma_env import Objective, make_objective, repair
from noma_env.channels.tasks import TaskKind
from noma_env.model.objectives.base import SUM_RATE
from noma_env.support.arrays import FloatArray
from noma_env.support.checks import whole
from noma_lab.evaluation.decisions import Decision, Powers, with_best_powers
from noma_lab.evaluation.draws import Draws


class Pace(Enum):
    """Which draws a controller may be shown in one call."""

    ANY = auto()  # It has no memory, and decides each draw by itself.
    SLOT = auto()  # One slot of every episode at a time.
    EPISODE = auto()  # One episode at a time, which it goes through in order.


class Controller:
    """A rule that decides. Only `choose` is needed; the rest suits a controller with no memory."""

    @property
    def pace(self) -> Pace:
        """Which draws it may be shown in one call."""
        return Pace.ANY

    @property
    def resets(self) -> bool:
        """Whether it keeps something for each episode, and so needs the same rows in every slot."""
        return False

    @property
    def own_code(self) -> Any:
        """The user's function or object behind it, if there is one."""
        return None

    def choose(self, draws: Draws, rng: Generator) -> Decision:
        """Decide for each draw. Only an oracle looks at the truth."""
        raise NotImplementedError

    def reset(self, episodes: int) -> None:
        """Begin this many episodes."""

    def hear(self, delivered: FloatArray) -> None:
        """Learn the `(episodes, U)` data that its last decision delivered, where there are queues."""

    def fresh(self, chunk: int) -> Self:
        """Return a controller for one chunk, which no other chunk has changed or will."""
        return self

    def describe(self) -> dict[str, Any]:
        """Return its settings, ready for JSON."""
        return {}


@dataclass(frozen=True)
class Solver(Controller):
    """A method of `solve`, on the reported network or, as an oracle, on the true one."""

    method: str
    options: dict[str, Any] = field(default_factory=dict)
    oracle: bool = False
    objective: Objective = SUM_RATE

    def choose(self, draws: Draws, rng: Generator) -> Solution:
        network = draws.truth if self.oracle else draws.report.network
        return solve(network, self.method, objective=self.objective, **self.options)

    def describe(self) -> dict[str, Any]:
        is_aimed = self.objective == SUM_RATE or takes_objective(self.method, self.objective)
        aimed = self.objective if is_aimed else SUM_RATE
        return {"method": self.method, "options": self.options, "oracle": self.oracle} | other_aim(
            aimed, self.objective
        )


class RandomAssignment(Solver):
    """The method `random` of several carriers, with other random numbers in each chunk."""

    def choose(self, draws: Draws, rng: Generator) -> Solution:
        seed = int(rng.integers(2**63)) + whole("seed", self.options.get("seed", 0))
        return solve(draws.report.network, self.method, seed=seed)


@dataclass(frozen=True)
class Constant(Controller):
    """One α for every network."""

    alpha: tuple[float, ...]

    def choose(self, draws: Draws, rng: Generator) -> FloatArray:
        return np.tile(self.alpha, (len(draws), 1))

    def describe(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class Uniform(Controller):
    """An α drawn uniformly at random."""

    def choose(self, draws: Draws, rng: Generator) -> FloatArray:
        return rng.random((len(draws), draws.report.network.num_cells))


@dataclass(frozen=True)
class Trained(Controller):
    """A `noma_agents.Agent`."""

    agent: Any
    objective: Objective = SUM_RATE

    def choose(self, draws: Draws, rng: Generator) -> Decision:
        decided = self.agent.decide(draws.report)
        if draws.task is TaskKind.CARRIERS:
            return with_best_powers(draws.report, decided)
        return Powers(decided) if draws.task is TaskKind.QUEUES else decided

    def describe(self) -> dict[str, Any]:
        facts = {"repair": self.agent.repair, "command": self.agent.training.get("command")}
        return facts | other_aim(make_objective(self.agent.training.get("objective")), self.objective)


@dataclass(frozen=True)
class Repaired(Controller):
    """A controller whose α goes through `repair` on the reported network."""

    controller: Any
    objective: Objective = SUM_RATE

    @property
    def pace(self) -> Pace:
        return self.controller.pace

    @property
    def resets(self) -> bool:
        return self.controller.resets

    @property
    def own_code(self) -> Any:
        return self.controller.own_code

    def choose(self, draws: Draws, rng: Generator) -> FloatArray:
        choice = self.controller.choose(draws, rng)
        if isinstance(choice, Powers):
            raise ValueError("Repair and a power for each user do not go together: repair moves α.")
        alpha = choice.alpha if isinstance(choice, Solution) else choice
        return repair(draws.report.network, alpha, objective=self.objective)

    def reset(self, episodes: int) -> None:
        self.controller.reset(episodes)

    def fresh(self, chunk: int) -> Self:
        return replace(self, controller=self.controller.fresh(chunk))

    def describe(self) -> dict[str, Any]:
        return self.controller.describe() | {"repair": True}


def other_aim(aimed: Objective, scored: Objective) -> dict[str, str]:
    """Return what a report must say of a controller that aims at another objective than it is scored under."""
    if aimed == scored:
        return {}
    return {"aims_at": aimed.label + " with other options" * (aimed.name == scored.name)}


def repaired(controller: Any) -> Repaired:
    """Mark a controller to be scored as with `repair=True`.

    Args:
        controller: anything that `evaluate` takes as a controller.

    Returns:
        A controller for `evaluate`, whose α goes through `noma_env.repair` on the reported network.
    """
    return Repaired(controller)
