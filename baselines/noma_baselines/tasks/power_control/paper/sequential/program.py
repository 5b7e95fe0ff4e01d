"""The convex program of one iteration, compiled once for each shape of network.

Users are numbered in sequence order. Every variable is a logarithm: of a user's share of its station's budget,
of α, of a floor, or of an SINR. No watts reach the solver.
"""

import functools
import threading
import warnings

import cvxpy as cp
import numpy as np
from scipy.sparse import coo_array

from noma_env.support.arrays import BoolArray, FloatArray, IntArray

# The solver's answers break constraints by up to about 1e-7, so it is asked for this much more, in nepers.
MARGIN = 1e-6
_NEGLIGIBLE = 1e-12  # A term this small beside its bound stands in for 0, which has no logarithm.


class SequentialProgram:
    """Maximise weight @ ln SINR, with a lower bound on each SINR, for cells of the given sizes."""

    def __init__(self, sizes: tuple[int, ...], sic: bool) -> None:
        stations, users = len(sizes), sum(sizes)
        self._cell = cell = np.repeat(np.arange(stations), sizes)
        self._first, self._later = np.nonzero(np.triu(cell[:, None] == cell, 1))
        # Terms of the floors: each other station's, then the noise's, as rows of the table.
        self._source, self._victim = np.nonzero(np.arange(stations + 1)[:, None] != cell)
        self._share, self._alpha = cp.Variable(users), cp.Variable(stations)
        sinr, floor, faced = cp.Variable(users), cp.Variable(users), cp.Variable(users)
        self._log_table = cp.Parameter(self._source.size)
        self._weight, self._lower, self._bounded = (cp.Parameter(users) for _ in range(3))

        sent = cp.hstack([self._alpha, np.zeros(1)])
        heard = self._log_table + sent[self._source] - floor[self._victim]
        against = cp.hstack([faced, self._share[self._later]]) if self._later.size else faced
        signal = np.concatenate([np.arange(users), self._first])
        constraints = [
            self._alpha <= 0,
            _sums(cell, stations) @ cp.exp(self._share - self._alpha[cell]) <= 1,
            _sums(self._victim, users) @ cp.exp(heard) <= 1,
            _sums(signal, users) @ cp.exp(against + (sinr - self._share)[signal]) <= 1,
            faced >= floor,
            cp.multiply(self._bounded, sinr) >= self._lower,
        ]
        self._sic, self._kept = sic and self._later.size > 0, None
        if self._sic:
            constraints.append(self._sic_constraint(sent))
        elif self._later.size:
            self._kept = cp.Parameter(self._later.size)
            constraints.append(cp.multiply(self._kept, floor[self._later] - faced[self._first]) <= 1 - self._kept)
        self._problem = cp.Problem(cp.Maximize(self._weight @ sinr), constraints)

    def _sic_constraint(self, sent: cp.Expression) -> cp.Constraint:
        """For each two neighbours in a sequence: the terms that narrow their gap ≤ a monomial under the rest."""
        self._before = np.flatnonzero(self._cell[:-1] == self._cell[1:])
        pairs, terms = self._before.size, sent.size
        self._log_narrowing, self._exponent = cp.Parameter(pairs * terms), cp.Parameter((pairs * terms, terms))
        narrowing = cp.exp(self._log_narrowing + self._exponent @ sent)
        return _sums(np.repeat(np.arange(pairs), terms), pairs) @ narrowing <= 1

    def load(self, table: FloatArray, settled: BoolArray) -> None:
        """Take a draw's table of floors. Pairs that Theorem 1 has `settled` lose their decoding constraint."""
        self._table, self._settled = table, settled
        self._log_table.value = np.log(np.maximum(table, _NEGLIGIBLE * table[-1]))[self._source, self._victim]
        if self._kept is not None:
            self._kept.value = 1.0 - settled[self._first, self._later]

    def solve(self, weight: FloatArray, lower: FloatArray, alpha: FloatArray) -> FloatArray | None:
        """Return the users' shares of their budgets, or `None` if the solver finds none.

        `lower` bounds each ln SINR, or is -inf. The SIC condition is approximated from within, at `alpha`.
        """
        bounded = np.isfinite(lower)
        self._weight.value = weight / weight.max()
        self._bounded.value, self._lower.value = 1.0 * bounded, np.where(bounded, lower, -1.0)
        if self._sic:
            self._condense(np.append(alpha, 1.0))
        try:
            with warnings.catch_warnings():
                # An inaccurate answer may still be feasible, and the rate definition will tell.
                warnings.filterwarnings("ignore", "Solution may be inaccurate")
                # A warm start would make the answer depend on the draw before.
                self._problem.solve(solver=cp.CLARABEL, warm_start=False, enforce_dpp=True)
        except cp.SolverError:
            return None
        share, log_alpha = self._share.value, self._alpha.value
        if share is None or log_alpha is None or self._problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            return None
        # The other cells have allowed for all of α, and the SIC condition may rely on it, so spend it.
        total = np.logaddexp.reduceat(share, np.flatnonzero(np.diff(self._cell, prepend=-1)))
        return np.exp(share + (np.minimum(log_alpha, 0) - total)[self._cell])

    def _condense(self, sent: FloatArray) -> None:
        """Replace the terms that widen each gap by their weighted geometric mean, which is exact at `sent`."""
        gap = (self._table[:, self._before] - self._table[:, self._before + 1]).T
        tiny = _NEGLIGIBLE * self._table[-1, self._before, None]
        sent = np.maximum(sent, _NEGLIGIBLE)
        widening = np.maximum(gap, 0) * sent
        widening[:, -1:] = np.maximum(widening[:, -1:], tiny)
        total = widening.sum(axis=1, keepdims=True)
        power = widening / total
        level = np.log(total) - power @ np.log(sent)[:, None]
        narrows = (gap < 0) & ~self._settled[self._before, self._before + 1, None]
        log_term = np.log(np.where(narrows, -gap, 1.0)) - level + MARGIN
        self._log_narrowing.value = np.where(narrows, log_term, np.log(_NEGLIGIBLE)).ravel()
        exponent = (np.eye(sent.size) - power[:, None, :]) * narrows[:, :, None]
        self._exponent.value = exponent.reshape(-1, sent.size)


def program_for(sizes: tuple[int, ...], sic: bool) -> SequentialProgram:
    """Return this thread's program for a shape. A program holds its draw's data, so threads cannot share one."""
    return _cached(sizes, sic, threading.get_ident())


@functools.lru_cache(maxsize=64)
def _cached(sizes: tuple[int, ...], sic: bool, thread: int) -> SequentialProgram:
    return SequentialProgram(sizes, sic)


def _sums(group: IntArray, groups: int) -> coo_array:
    """Return the matrix that adds up the terms of each group."""
    return coo_array((np.ones(group.size), (group, np.arange(group.size))), shape=(groups, group.size))
