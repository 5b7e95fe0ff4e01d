"""One run's settings, and the means that it measures over seeded draws."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from noma_env import Network, Scenario
from noma_lab.evaluation.draws import DrawPlan
from noma_lab.studies.chunks import Workers, run_chunks
from noma_lab.studies.folder import Arrays, ResultsFolder

# A function of a batch. It gives, for each quantity, the values to average: one for each draw that counts.
Measure = Callable[[Network], Mapping[str, Any]]


class Mean(NamedTuple):
    """A mean over `draws` values. It is NaN with none, and so is its standard error with fewer than two."""

    value: float
    error: float
    draws: int

    @property
    def total(self) -> int:
        """The sum of the values, where they are counts."""
        return round(self.value * self.draws) if self.draws else 0


Means = dict[str, Mean]


@dataclass(frozen=True, kw_only=True)
class Study:
    """What all the figures of one results folder share."""

    folder: ResultsFolder
    draws: int
    seed: int
    workers: Workers
    _known: dict[str, list[Means]] = field(default_factory=dict)

    def fewer_draws(self, divisor: int) -> int:
        """Return the draws for a slow method: the first 1 / `divisor` of them, and at least two."""
        return min(max(self.draws // divisor, 2), self.draws)

    def means(
        self, name: str, scenarios: Sequence[Scenario], measure: Measure, *, draws: int, batch: int = 1000
    ) -> list[Means]:
        """Return each scenario's means over the draws that `evaluate` uses, measured `batch` at a time.

        `name` stands for all the other arguments, in the folder and between figures.
        """
        if name not in self._known:
            plans = [DrawPlan(scenario, draws, self.seed) for scenario in scenarios]
            parts = math.ceil(draws / batch)
            work = partial(_moments, plans, measure, batch, parts)
            chunks = run_chunks(work, len(plans) * parts, name=name, workers=self.workers, folder=self.folder)
            sums: list[dict[str, Any]] = [{} for _ in plans]
            for index, chunk in enumerate(chunks):
                total = sums[index // parts]
                for quantity, moments in zip(chunk["quantities"].tolist(), chunk["moments"], strict=True):
                    total[quantity] = total.get(quantity, 0) + moments
            self._known[name] = [{key: _mean(*moments) for key, moments in total.items()} for total in sums]
        return self._known[name]


def _moments(plans: Sequence[DrawPlan], measure: Measure, batch: int, parts: int, index: int) -> Arrays:
    """Return the count, the sum and the sum of squares of each quantity. `batch` divides a plan's chunk."""
    plan = plans[index // parts]
    chunk, first = divmod(index % parts * batch, plan.chunk_size)
    measured = measure(plan.chunk(chunk).truth[first : first + batch])
    values = [np.asarray(value, np.float64) for value in measured.values()]
    moments = [(value.size, value.sum(), np.square(value).sum()) for value in values]
    return {"quantities": np.array(list(measured)), "moments": np.array(moments)}


def _mean(count: float, total: float, squares: float) -> Mean:
    value = total / count if count else math.nan
    variance = max(squares - total * value, 0) / (count - 1) if count > 1 else math.nan
    return Mean(float(value), math.sqrt(variance / max(count, 1)), int(count))
