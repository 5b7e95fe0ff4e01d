"""What a controller can decide."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from noma_baselines import Solution, solve
from noma_env import Report
from noma_env.support.arrays import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Powers:
    """What a controller returns in place of α, to set each user's power itself.

    They are scored as by `noma_env.allocate_powers`: by the rate definition, and with a cell that passes its budget
    scaled down to it.

    Attributes:
        watts: `(U,)` from a function, or `(draws, U)` from an object's `decide`.
        order: each user's position in its cell, 0 for the signal decoded first. It has the shape of `watts`, or is
            `(U,)` for all draws. By default each cell decodes by falling floor on the true channel. That is the
            best order only where the powers are chosen for it, so give the order that yours were made for.
    """

    __module__ = "noma_lab"

    watts: Any
    order: Any = None


class Assignment(NamedTuple):
    """A decision on several carriers."""

    carrier: IntArray  # (draws, U)
    alpha: FloatArray  # (draws, K, B)


# For each draw: α, each user's power, an assignment to carriers, or a solver's whole solution.
Decision = FloatArray | Powers | Assignment | Solution


def with_best_powers(report: Report[Any], carrier: Any, method: str = "local") -> Assignment:
    """Return an assignment with the α that a solver finds for it on the reported networks."""
    solution = solve(report.network, method, carrier=carrier)
    assert solution.carrier is not None
    return Assignment(solution.carrier, solution.alpha)
