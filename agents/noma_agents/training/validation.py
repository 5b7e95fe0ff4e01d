"""The draws that a run is measured on while it trains. Neither training nor evaluation uses them."""

import math
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
from numpy.random import Generator

from noma_agents.storage.agent import Agent
from noma_baselines import solve
from noma_baselines.tasks.carriers.optimum import jspa_is_affordable
from noma_env import MultiCarrierNetwork, Objective, Recording, Report, allocate, make_recording
from noma_env.channels.draws import report_of
from noma_env.channels.recording import Source
from noma_env.channels.streams import open_stream
from noma_env.model.allocation import allocation_of
from noma_env.model.network import with_gain
from noma_env.model.objectives.base import SUM_RATE
from noma_env.model.splitting import Outcome
from noma_env.support.arrays import IntArray
from noma_env.support.seeds import sample_generator
from noma_env.tasks.carriers.splitting import score_carriers
from noma_env.tasks.carriers.task import CARRIERS

SEED = 0x56414C  # Training draws come from generators with no seed domain, so none repeats these.
_HELD_OUT = 0.1
_TWO_CELL_DRAWS = 20_000


class Validator(Protocol):
    """What the training loop asks of a task's validation. It is built from the source and the objective."""

    rest: Source  # the source to train on
    labels: dict[str, str]  # the last columns of the log, which name the reference

    def measure(self, agent: Agent) -> dict[str, float]:
        """Return the agent's scores, which are columns of the log."""

    def merit(self, scores: Mapping[str, Any]) -> float:
        """Return the number by which the best stage is chosen. Higher is better."""


def draw(source: Source, rng: Generator, count: int) -> tuple[Report, Any]:
    """Return `count` independent reports, and the true networks behind them."""
    if source.perfect_csi:
        network = source.sample(count, seed=rng)
        return Report(network), network
    slot = open_stream(source, rng, count).slot
    return report_of(source, slot), with_gain(source.template, slot.gain)


def score_assignment(reported: MultiCarrierNetwork, truth: MultiCarrierNetwork, carrier: IntArray) -> Outcome:
    """Return what assignments achieve on the true networks, once `local` has set α on the reported ones."""
    return score_carriers(truth, solve(reported, "local", carrier=carrier).alpha, carrier)


class Validation:
    """Fixed draws, and what a solver that sees the true channel scores on them under an objective.

    It is the `Validator` of the tasks in which no decision changes a later slot.

    Attributes:
        rest: the source to train on. From a recording, the validation draws are taken out.
        labels: `share_of`, which is `optimum`; `oracle` where reports are imperfect; or `local` past two cells,
            and where there are too many assignments to search.
    """

    def __init__(self, source: Source, objective: Objective = SUM_RATE) -> None:
        self._objective, count = objective, _draw_count(source)
        self.rest = source
        if isinstance(source, Recording):
            cut = len(source.network) - min(count, math.ceil(_HELD_OUT * len(source.network)))
            self.rest, self._truth = make_recording(source.network[:cut], split="all"), source.network[cut:]
            self._report = Report(self._truth)
        else:
            self._report, self._truth = draw(source, sample_generator(SEED), count)
        exact = source.num_cells <= 2
        if source.task is CARRIERS:
            exact = exact and jspa_is_affordable(source.template)
        self.labels = {"share_of": "local" if not exact else "optimum" if source.perfect_csi else "oracle"}
        self._best = solve(self._truth, "jspa" if exact else "local", objective=objective)
        if not self._best.feasible.any():
            raise ValueError(
                f"None of {len(self._truth):,} validation draws of {source.name} is feasible, so there is nothing "
                "to measure learning by. Lower min_rate."
            )
        if not self._best.value.any():
            raise ValueError(
                f"The best {objective.label} is 0 on every validation draw of {source.name}, so there is nothing "
                "to learn. Check the gains, and any weights."
            )

    def measure(self, agent: Agent) -> dict[str, float]:
        """Return the agent's mean sum rate and any other value, its share of the reference's, and its outage."""
        decided = agent.decide(self._report)
        if isinstance(self._truth, MultiCarrierNetwork):
            result = allocation_of(score_assignment(self._report.network, self._truth, decided), decided)
        else:
            result = allocate(self._truth, decided, objective=self._objective)
        return {
            "sum_rate": float(result.sum_rate.mean()),
            **({} if self._objective == SUM_RATE else {"value": float(result.value.mean())}),
            "share": float(result.value.sum() / self._best.value.sum()),
            "outage": float(np.mean(~result.feasible)),
            "avoidable_outage": float(np.mean(~result.feasible & self._best.feasible)),
        }

    def merit(self, scores: Mapping[str, Any]) -> float:
        """Return the share of the reference."""
        return float(scores["share"])


def _draw_count(source: Source) -> int:
    """Return as many draws as the reference solves in a short while."""
    links = int(source.template.gain.size)
    if source.task is CARRIERS:  # The work of a search over assignments grows much faster than the links.
        return max(50, min(5000, 50_000_000 // (links * source.num_users**2)))
    return _TWO_CELL_DRAWS if source.num_cells <= 2 else max(50, min(2000, 200_000 // links))
