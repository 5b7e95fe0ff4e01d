"""Finding an episode's best prices, by column generation. `docs/queues.md` derives the program.

A *plan* shares each slot among rate vectors that the slot allows, and drops the least data that it can. Its dual
values are prices, and the rates of greatest value at those prices are the next columns. Nothing here is part of
the proof, which holds for any prices.
"""

import highspy
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from noma_baselines.tasks.queues.search import best_capped_alpha
from noma_env.model.capped import split_capped
from noma_env.model.physics import Cells
from noma_env.support.arrays import FloatArray, IntArray

_MAX_ROUNDS = 300
_MANY_ROWS = 10_000
_SMALL_DATA = 1e-3  # HiGHS's tolerances are absolute, so arrivals below this are counted in a unit of their own.
_MOST_RATE = 1e12  # in that unit. HiGHS refuses far larger entries, and a sliver of such a slot serves everything.


def value_of_data(due: FloatArray, prices: FloatArray, deadline: int) -> FloatArray:
    """Return Σ data · (the least price in the slots that may serve it), for `(..., T, U)` data and prices."""
    cheapest = sliding_window_view(prices, deadline, axis=-2).min(axis=-1)
    return (due[..., : cheapest.shape[-2], :] * cheapest).sum(axis=(-2, -1))


def data_unit(due: FloatArray) -> float:
    """Return the unit in which a plan counts an episode's data, of which some is due."""
    usual = float(due.sum() / np.count_nonzero(due))
    return usual if usual < _SMALL_DATA else 1.0


def best_prices(
    gain: FloatArray, cells: Cells, due: FloatArray, deadline: int, gap: float
) -> tuple[FloatArray, float]:
    """Return one episode's `(T, U)` prices, from 0 to 1, and the data that the best plan found drops.

    `due` is `(T, U)` arrivals, with zeros for those that are not due. The search stops once the plan drops at
    most `gap` more than the prices seem to prove.
    """
    plan, uncapped = _Plan(due, deadline), np.full(due.shape, np.inf)
    best, best_estimate = np.zeros(due.shape), 0.0
    dropped, prices, slot_value = float(due.sum()), np.ones(due.shape), np.zeros(len(due))
    for _ in range(_MAX_ROUNDS):
        alpha, _ = best_capped_alpha(gain, cells, prices, uncapped)
        outcome = split_capped(gain, cells, alpha, prices, uncapped)
        estimate = float(value_of_data(due, prices, deadline) - outcome.value.sum())
        if estimate > best_estimate:
            best, best_estimate = prices, estimate
        # The slots' gains add up to the gap that is left, so those with a small part of it can be skipped.
        helps = outcome.value - slot_value > gap / (4 * len(due))
        if dropped - best_estimate <= gap or not helps.any():
            break
        if not plan.add_and_solve(np.flatnonzero(helps), outcome.rate[helps]):
            break  # The best prices so far still give a bound.
        dropped, prices, slot_value = plan.solution()
    return best, dropped


class _Plan:
    """The linear program. It is kept between rounds, so that HiGHS starts each from the last one's basis.

    For each slot and user, served + dropped + left − (left by the slot before) ≥ arrived, and no more may be left
    than has arrived recently enough to live on. For each slot, the shares of its rate vectors add up to at most 1.
    """

    def __init__(self, due: FloatArray, deadline: int) -> None:
        self._slots, self._users = due.shape
        self._unit = data_unit(due)
        due = due / self._unit
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_strategy", 4)  # The primal method: new columns keep a plan feasible.
        if due.size > _MANY_ROWS:  # Python hears Ctrl-C only while it runs, so let it run in each iteration.
            self._highs.cbSimplexInterrupt.subscribe(lambda _: None)
        lower = np.append(due, np.full(self._slots, -np.inf))
        upper = np.append(np.full(due.size, np.inf), np.ones(self._slots))
        self._highs.addRows(lower.size, lower, upper, 0, np.zeros(lower.size, np.int32), [], [])
        here, following = (sparse.eye(due.size, k=-shift, format="csc") for shift in (0, self._users))
        may_live = sliding_window_view(np.pad(due, ((deadline - 1, 0), (0, 0))), deadline, axis=0)[..., 1:]
        self._add_columns(here, cost=1, most=np.inf)  # dropped
        self._add_columns(here - following, cost=0, most=may_live.sum(axis=-1).ravel())  # left

    def add_and_solve(self, slots: IntArray, rate: FloatArray) -> bool:
        """Allow one more rate vector in each of `slots`, and return whether HiGHS found the new optimum."""
        user_rows = slots[:, None] * self._users + np.arange(self._users)
        rows = np.column_stack([user_rows, self._slots * self._users + slots])
        entries = np.column_stack([np.minimum(rate / self._unit, _MOST_RATE), np.ones(len(slots))])
        starts = np.arange(0, rows.size + 1, rows.shape[1])
        self._add_columns(sparse.csc_matrix((entries.ravel(), rows.ravel(), starts)), cost=0, most=np.inf)
        self._highs.run()
        return bool(self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)

    def solution(self) -> tuple[float, FloatArray, FloatArray]:
        """Return the data dropped, the `(T, U)` prices, and the value of each slot's present rates at them."""
        duals = np.array(self._highs.getSolution().row_dual)
        # HiGHS gives some zeros as -0.0, which would turn a division by the weight round.
        prices = np.abs(np.clip(duals[: -self._slots], 0, 1)).reshape(self._slots, self._users)
        return self._unit * self._highs.getObjectiveValue(), prices, -self._unit * duals[-self._slots :]

    def _add_columns(self, matrix: sparse.csc_matrix, cost: float, most: float | FloatArray) -> None:
        zeros = np.zeros(matrix.shape[1])
        self._highs.addCols(
            zeros.size,
            zeros + cost,
            zeros,
            zeros + most,
            matrix.nnz,
            matrix.indptr[:-1],
            matrix.indices,
            matrix.data,
        )
