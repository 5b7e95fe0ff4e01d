"""What a controller can decide."""

from dataclasses import dataclass
from typing import Any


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


# For each draw: an array of α, `Powers`, or whatever else a task's `score` takes.
Decision = Any
