"""What a solver returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from noma_env import Allocation
from noma_env.support.arrays import FloatArray

OPTIMAL = "optimal"
FEASIBLE = "feasible"
INFEASIBLE = "infeasible"
GAP_OPEN = "gap-open"
ITERATION_LIMIT = "iteration-limit"
SOLVER_FAILURE = "solver-failure"


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution(Allocation):
    """The fields of `Allocation`, and what the method knows about them.

    Attributes:
        status: `(...)` text. `optimal`: proved, to the tolerance, for the method's own problem.
            `feasible`: the method ran to its end and proves nothing. `infeasible`: it found no feasible
            point, and `alpha` is still a valid action. `gap-open`: the work budget ended before the
            proof. `iteration-limit` and `solver-failure`: a sequential method stopped early, at its last
            feasible point if it had one.
        upper_bound: `(...)`, no α that meets the minimum rates has a greater `value` on the method's own problem.

            `None` from a method that proves no bound.
        history: `(..., iterations + 1, U)`, each user's rate at each iteration of a sequential method,
            with the last row repeated once a draw has stopped. `wmmse` and `fp` record their first iterations
            and their end. `None` from other methods.
        band: `(..., U)`, each user's share of its cell's band, from a method of orthogonal access. `None` from
            other methods.
    """

    status: Any
    upper_bound: Any = field(default=None)
    history: FloatArray | None = field(default=None)
    band: FloatArray | None = field(default=None)


def solution_of(
    allocation: Allocation,
    status: Any = FEASIBLE,
    upper_bound: FloatArray | None = None,
    history: FloatArray | None = None,
) -> Solution:
    """Label a batched allocation. `status`, one for all or one a draw, holds for the feasible draws."""
    labels = np.where(allocation.feasible, status, INFEASIBLE)
    return Solution(**vars(allocation), status=labels, upper_bound=upper_bound, history=history)
