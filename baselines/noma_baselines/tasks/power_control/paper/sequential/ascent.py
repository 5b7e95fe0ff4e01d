"""The iterations: a start, then convex programs until the rates settle. The definition scores every step."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from noma_baselines.results.fixed_order import chosen_order
from noma_baselines.results.scoring import score_powers
from noma_baselines.results.solution import FEASIBLE, ITERATION_LIMIT, SOLVER_FAILURE, Solution, solution_of
from noma_baselines.tasks.power_control.paper.linear_programs import (
    equal_powers,
    fixed_order_min_power,
    floor_table,
)
from noma_baselines.tasks.power_control.paper.sequential.program import program_for
from noma_baselines.tasks.power_control.paper.sequential.tangents import first_tangent, tangent_at, through_origin
from noma_baselines.tasks.power_control.paper.sic_condition import sic_sufficient
from noma_env import Allocation, Network
from noma_env.support.arrays import FloatArray, IntArray
from noma_env.support.checks import one_of, positive, whole

STARTS = ("arf", "mre", "epa")
TOLERANCE = 0.1  # bit/s/Hz, the paper's
MAX_ITERATIONS = 100
MAX_USERS = 300  # Past this, compiling the program takes gigabytes.
_LEAST_PINNING_RATE = 0.25  # bit/s/Hz, the least in the paper, whose stopping rule is kept from there up
_SOLVER_NOISE = 1e-4  # bit/s/Hz. A smaller fall in the sum rate means convergence, and a larger one a bad answer.


def jrpa_sequential(
    network: Network,
    *,
    order: ArrayLike | None = None,
    start: str = "arf",
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
) -> Solution:
    """Return Algorithm 3's answer for a fixed order, CNR by default.

    It stops when the vector of rates moves by at most `tolerance` bit/s/Hz. `start` is `arf` (approximated
    rate function), `mre` (minimum rate equality) or `epa` (equal power allocation). Where ARF or EPA leads to
    no feasible point, the run and its history begin again from MRE.
    """
    return _solve(network, order, False, start, tolerance, max_iterations)


def frpa_sequential(
    network: Network,
    *,
    order: ArrayLike | None = None,
    start: str = "arf",
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
) -> Solution:
    """Return the answer of `jrpa_sequential`'s iterations when each also keeps the SIC condition."""
    return _solve(network, order, True, start, tolerance, max_iterations)


def _solve(
    network: Network, order: ArrayLike | None, sic: bool, start: str, tolerance: float, max_iterations: int
) -> Solution:
    start, tolerance = one_of("start", start, STARTS), positive("tolerance", tolerance)
    max_iterations = whole("max_iterations", max_iterations, 1)
    whole("the number of users of a sequential method", network.num_users, 1, MAX_USERS)
    order, sequences = chosen_order(network, order)
    least = fixed_order_min_power(network, order=order, sic=sic)
    power, status = least.power.copy(), least.status.astype(object)
    paths = [[rate] for rate in least.rate]
    for n in np.flatnonzero(least.feasible):
        ascent = _Ascent(network[[n]], least[n], sequences[n], sic)
        points, status[n] = ascent.run(start, tolerance, max_iterations)
        power[n], paths[n] = points[-1].power, [point.rate for point in points]
    history = np.empty((len(network), max(map(len, paths), default=1), network.num_users))
    for rows, path in zip(history, paths, strict=True):
        rows[: len(path)], rows[len(path) :] = path, path[-1]
    solution = solution_of(score_powers(network, power, order, sic), history=history)
    return replace(solution, status=status.astype(str))


class _Ascent:
    """The iterations on one feasible draw, given as a batch of one, whose minimum-power point is `least`."""

    def __init__(self, draw: Network, least: Allocation, sequence: IntArray, sic: bool) -> None:
        self._draw, self._least, self._sequence, self._sic = draw, least, sequence, sic
        self._program = program_for(tuple(np.bincount(draw.cell).tolist()), sic)
        self._program.load(floor_table(draw)[:, sequence], sic_sufficient(draw)[0][np.ix_(sequence, sequence)])

    def run(self, start: str, tolerance: float, max_iterations: int) -> tuple[list[Allocation], str]:
        """Return the start and the iterates, of which the last is feasible, and the status."""
        points, moved = [self._start(start)], 0.0
        # With a minimum rate near 0 the start can lie by a saddle, which steps leave small but growing.
        pinned = self._draw.min_rate.min() >= _LEAST_PINNING_RATE
        for iteration in range(max_iterations):
            last = points[-1]
            point = self._step(*(tangent_at if iteration else first_tangent)(last.rate, self._draw.min_rate), last)
            if point is None:
                return (points, SOLVER_FAILURE) if last.feasible else self.run("mre", tolerance, max_iterations)
            if point.sum_rate < last.sum_rate:
                return points, FEASIBLE if last.sum_rate - point.sum_rate <= _SOLVER_NOISE else SOLVER_FAILURE
            points.append(point)
            before, moved = moved, float(np.linalg.norm(point.rate - last.rate))
            if moved <= tolerance and (pinned or moved <= before):
                return points, FEASIBLE
        return points, ITERATION_LIMIT

    def _start(self, start: str) -> Allocation:
        if start == "epa":
            return self._score(equal_powers(self._draw))
        point = self._step(*through_origin(self._draw.min_rate), self._least) if start == "arf" else None
        return self._least if point is None else point

    def _step(self, weight: FloatArray, lower: FloatArray, near: Allocation) -> Allocation | None:
        """Solve one program, and return its answer if the definition finds that feasible."""
        share = self._program.solve(weight[self._sequence], lower[self._sequence], near.alpha)
        if share is None:
            return None
        point = self._score(share[np.argsort(self._sequence)] * self._draw.max_power[self._draw.cell])
        return point if point.feasible else None

    def _score(self, power: FloatArray) -> Allocation:
        return score_powers(self._draw, power[None], self._least.order, self._sic)[0]
