"""Tuning the baselines that have a free setting, on draws that no evaluation uses."""

from functools import partial
from typing import Any

import numpy as np

from noma_baselines import solve
from noma_baselines.methods import methods_of
from noma_baselines.tasks.power_control.margin import alpha_with_margin
from noma_env import Objective, allocate, repair
from noma_env.channels.recording import Source
from noma_env.model.objectives.base import SUM_RATE
from noma_env.support.arrays import FloatArray
from noma_env.support.units import from_db
from noma_lab.evaluation.draws import tuning_draws

_FINE_MARGINS = np.arange(0, 4.1, 0.25)
_COARSE_MARGINS = (0.0, 0.125, 0.25, 0.5, 1.0, 2.0)  # for more than two cells


def tuned_option(method: str, options: dict[str, Any], source: Source, objective: Objective) -> float:
    """Return the value of a method's free option that has the best mean value on the true channel."""
    entry = methods_of(source.task).table[method]
    name, values = entry.tuned or ("", ())
    draws = tuning_draws(source, int(np.clip(2_000_000 // source.template.gain.size, 50, 20_000)))

    def mean_value(value: float) -> float:
        trial: dict[str, Any] = options | {name: value}
        solution = solve(draws.report.network, method, **trial)
        return float(entry.rescore(solution, draws.truth, objective).value.mean())

    return max(values, key=mean_value)


def tuned_margin(source: Source, objective: Objective = SUM_RATE) -> float:
    """Return the margin with which `jspa-margin` has the best mean value on the true channel.

    `local` stands in for `jspa`. It is the same up to two cells, and past that nearly so and far faster.
    """
    if source.perfect_csi:
        return 0.0
    small = source.num_cells <= 2
    quick = small and objective == SUM_RATE
    draws = tuning_draws(
        source, 40_000 if quick else int(np.clip(1_000_000 // source.template.gain.size, 50, 4000))
    )

    def mean_value(margin: float) -> float:
        alpha = alpha_with_margin(draws.report.network, margin, partial(solve, method="local"), objective)
        return float(allocate(draws.truth, alpha, objective=objective).value.mean())

    return float(max(_FINE_MARGINS if small else _COARSE_MARGINS, key=mean_value))


def best_constant(source: Source, repaired: bool, objective: Objective = SUM_RATE) -> FloatArray:
    """Return the constant α with the best mean value, by coordinate ascent on a grid in dB."""
    cells = source.num_cells
    draws = tuning_draws(source, int(np.clip(2_000_000 // source.template.gain.size, 50, 5000)))

    def mean_value(alpha: FloatArray) -> float:
        chosen = repair(draws.report.network, alpha, objective=objective) if repaired else alpha
        return float(allocate(draws.truth, chosen, objective=objective).value.mean())

    best = np.ones(cells)
    if objective.name == "energy-efficiency":  # Its best shares may all be small, which single moves cannot find.
        best = max((np.full(cells, level) for level in from_db(-np.arange(0, 41, 2))), key=mean_value)
    for sweep in range(2):
        for station in range(cells):
            levels = _levels(cells, sweep, best[station])
            best = max((np.where(np.arange(cells) == station, level, best) for level in levels), key=mean_value)
    return best


def _levels(cells: int, sweep: int, best: float) -> FloatArray:
    """Return the shares to try for one station. Many cells get a coarse grid, then a fine one round its best."""
    if cells <= 7:
        return from_db(-np.arange(0, 41, 2))
    if sweep == 0:
        return from_db(-np.arange(0, 41, 10))
    near = best * from_db([0, -2, 2, -4, 4, -6, 6])
    return near[near <= 1]
