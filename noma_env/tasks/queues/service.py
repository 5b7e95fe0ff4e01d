"""Queues with deadlines: what one slot's rates do to the data that is waiting.

Data counts in units that a rate of 1 bit/s/Hz serves in one slot. A *backlog* is `(draws, U, deadline)`, and entry
`[..., age]` is what is left of the data that arrived `age` slots ago. Age 0 is this slot's arrivals, which can be
served at once. The last age is dropped at the end of this slot unless it is served.
"""

from typing import NamedTuple

import numpy as np

from noma_env.support.arrays import FloatArray
from noma_env.support.compiled import leaf


class Service(NamedTuple):
    """What one slot does to each user's queue.

    Attributes:
        delivered: `(draws, U)`, the data served.
        waited: `(draws, U)`, the data served times its delay in slots, its first included.
        dropped: `(draws, U)`, the data whose deadline passed.
        left: `(draws, U, deadline)`, the backlog one slot older, with zeros at age 0 for the next arrivals.
        waiting: `(draws, U)`, all that is left, of any age.
    """

    delivered: FloatArray
    waited: FloatArray
    dropped: FloatArray
    left: FloatArray
    waiting: FloatArray


def serve(backlog: FloatArray, rate: FloatArray) -> Service:
    """Serve each queue for one slot, oldest data first, as a fluid.

    Args:
        backlog: `(draws, U, deadline)`, the data waiting, by age. It is not changed.
        rate: `(draws, U)` bit/s/Hz. What a queue cannot use is lost.

    Returns:
        What is delivered, dropped and left, in new arrays.
    """
    if backlog.ndim != 3 or not backlog.shape[2] or rate.shape != backlog.shape[:2]:
        raise ValueError(
            f"backlog must have shape (draws, users, deadline) and rate (draws, users), "
            f"got {backlog.shape} and {rate.shape}."
        )
    delivered, waited, dropped, waiting = (np.empty(rate.shape) for _ in range(4))
    service = Service(delivered, waited, dropped, np.empty(backlog.shape), waiting)
    _serve_draws(backlog, rate, *service)
    return service


@leaf
def _serve_draws(
    backlog: FloatArray,
    rate: FloatArray,
    delivered: FloatArray,
    waited: FloatArray,
    dropped: FloatArray,
    left: FloatArray,
    waiting: FloatArray,
) -> None:
    draws, users, deadline = backlog.shape
    for n in range(draws):
        for u in range(users):
            served = min(backlog[n, u, deadline - 1], rate[n, u])
            dropped[n, u] = backlog[n, u, deadline - 1] - served
            unused, total, delay, kept = rate[n, u] - served, served, served * deadline, 0.0
            for age in range(deadline - 2, -1, -1):
                served = min(backlog[n, u, age], unused)
                left[n, u, age + 1] = rest = backlog[n, u, age] - served
                kept += rest
                unused, total, delay = unused - served, total + served, delay + served * (age + 1)
            delivered[n, u], waited[n, u], waiting[n, u], left[n, u, 0] = total, delay, kept, 0.0
