"""The gap between a value and its bound that proves an optimum."""

from typing import NamedTuple

import numpy as np

from noma_baselines.objectives.terms import Terms
from noma_baselines.results.solution import GAP_OPEN, OPTIMAL, Solution, solution_of
from noma_env import Allocation
from noma_env.support.arrays import FloatArray

SEARCH_SHARE = 0.99  # of the tolerance, so that rounding cannot leave a closed gap just over it
_RESOLUTION = 1e-9  # bit/s/Hz. No search tries to tell rates apart that are closer than this.
_EFFICIENCY_SHARE = 1e-3
_WEIGHTED_GAP, _TWO_CELL_GAP = 0.01, 1e-4
_USUAL_WEIGHTS = (1.0, 100.0)  # Outside these, the default gap keeps its proportion to the largest weight.


class Tolerance(NamedTuple):
    """A gap is closed if it is at most `gap`, or at most `share` of the value."""

    gap: FloatArray  # (draws,) in the objective's unit
    share: float = 0.0

    def for_search(self, terms: Terms | None) -> "Tolerance":
        """Return what a search should prove, in its own unit."""
        if terms is None:
            return Tolerance(SEARCH_SHARE * self.gap)
        gap = np.maximum(self.gap / terms.scale, finest(terms).gap)
        return Tolerance(SEARCH_SHARE * gap, SEARCH_SHARE * self.share)

    def judge(self, result: Allocation, bound: FloatArray) -> Solution:
        """Return a batch's solution, which is optimal where the bound closes the gap."""
        bound = np.maximum(bound, result.value)
        closed = bound - result.value <= np.maximum(self.gap, self.share * result.value)
        return solution_of(result, np.where(closed, OPTIMAL, GAP_OPEN), bound)


def finest(terms: Terms) -> Tolerance:
    """Return the least gap that a search tries to prove, in its own unit."""
    return Tolerance(np.full(len(terms.scale), _RESOLUTION / (terms.static + terms.per_alpha.sum())), 1e-10)


def tolerance_of(terms: Terms, tolerance: float | None) -> Tolerance:
    """Return what `jspa` must prove, given its option `tolerance`."""
    if not terms.weighted:
        return Tolerance(finest(terms).gap, _EFFICIENCY_SHARE if tolerance is None else tolerance)
    if tolerance is not None:
        return Tolerance(np.full(len(terms.scale), tolerance))
    usual_gap = _WEIGHTED_GAP if terms.per_alpha.size > 2 else _TWO_CELL_GAP
    return Tolerance(usual_gap * (terms.scale / np.clip(terms.scale, *_USUAL_WEIGHTS)))
