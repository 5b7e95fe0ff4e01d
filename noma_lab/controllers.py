"""Every kind of controller, behind the one method that evaluation asks for."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.random import Generator

from noma_baselines import Solution, solve
from noma_baselines.fixed_order import allocate_frpa
from noma_baselines.methods import SIC_METHODS, options_of
from noma_env import Allocation, Network, action_to_alpha, allocate, repair
from noma_env.arrays import FloatArray
from noma_env.checks import real_array
from noma_lab.draws import Draws


class Controller(Protocol):
    """What evaluation asks of a controller."""

    def choose(self, draws: Draws, rng: Generator) -> FloatArray | Solution:
        """Return α for each draw, or a solver's whole solution. Only an oracle looks at the truth."""


@dataclass(frozen=True)
class Solver:
    """A method of `solve`, on the reported network or, as an oracle, on the true one."""

    method: str
    options: dict[str, Any] = field(default_factory=dict)
    oracle: bool = False

    def choose(self, draws: Draws, rng: Generator) -> Solution:
        return solve(draws.truth if self.oracle else draws.report.network, self.method, **self.options)

    @property
    def fixed_order(self) -> bool:
        """Whether the method's decoding order is part of its decision."""
        return "order" in options_of(self.method)


@dataclass(frozen=True)
class Constant:
    """One α for every network."""

    alpha: tuple[float, ...]

    def choose(self, draws: Draws, rng: Generator) -> FloatArray:
        return np.tile(self.alpha, (len(draws.truth), 1))


@dataclass(frozen=True)
class Uniform:
    """An α drawn uniformly at random."""

    def choose(self, draws: Draws, rng: Generator) -> FloatArray:
        return rng.random((len(draws.truth), draws.truth.num_cells))


@dataclass(frozen=True)
class Function:
    """A plain function from one reported network to its α."""

    function: Callable[[Network], Any]

    def choose(self, draws: Draws, rng: Generator) -> FloatArray:
        shape = (draws.truth.num_cells,)
        return _clipped(np.stack([_shaped(self.function(network), shape) for network in draws.report.network]))


@dataclass(frozen=True)
class Decider:
    """A user's object whose `decide` takes a batched `Report` and returns α for each draw."""

    policy: Any

    def choose(self, draws: Draws, rng: Generator) -> FloatArray:
        # One slot at a time: a batch of consecutive stale reports would hold the true channels.
        alpha = np.empty((len(draws.truth), draws.truth.num_cells))
        for slot in range(min(draws.episode_length, len(alpha))):
            rows = slice(slot, None, draws.episode_length)
            alpha[rows] = _shaped(self.policy.decide(draws.report[rows]), alpha[rows].shape)
        return _clipped(alpha)


@dataclass(frozen=True)
class Trained:
    """A `noma_agents.Agent`, which decides each draw by itself."""

    agent: Any

    def choose(self, draws: Draws, rng: Generator) -> FloatArray:
        return self.agent.decide(draws.report)


@dataclass(frozen=True)
class Repaired:
    """A controller whose α goes through `repair` on the reported network."""

    controller: Any

    def choose(self, draws: Draws, rng: Generator) -> FloatArray:
        choice = self.controller.choose(draws, rng)
        return repair(draws.report.network, choice.alpha if isinstance(choice, Solution) else choice)


def _shaped(alpha: Any, shape: tuple[int, ...]) -> FloatArray:
    values = real_array("alpha", alpha)
    if values.shape != shape:
        raise ValueError(f"alpha must have shape {shape}, one value a station, got {values.shape}.")
    return values


def _clipped(alpha: FloatArray) -> FloatArray:
    clipped = action_to_alpha(alpha, "linear")
    if not np.allclose(alpha, clipped):
        warnings.warn("α outside 0 to 1 was clipped. It is a share of the budget, not watts or dB.", stacklevel=1)
    return clipped


def repaired(controller: Any) -> Repaired:
    """Mark a controller to be scored as with `repair=True`."""
    return Repaired(controller)


def score(controller: Controller, choice: FloatArray | Solution, draws: Draws) -> Allocation:
    """Return what a choice achieves on the true networks. A fixed-order method keeps its own order."""
    if not isinstance(choice, Solution):
        return allocate(draws.truth, choice)
    assert isinstance(controller, Solver)
    if controller.oracle or draws.report.long_term is None:
        return choice
    if controller.method in SIC_METHODS:
        return allocate_frpa(draws.truth, choice.alpha, choice.order)
    return allocate(draws.truth, choice.alpha, order=choice.order if controller.fixed_order else None)
