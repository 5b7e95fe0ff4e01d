"""The schedulers. Each maximises Σ weight · min(rate, backlog) in the present slot, and they differ in the weights.

Each returns a `Solution` whose `power` and `order` are the decision, and whose `value` is that sum.
"""

import numpy as np
from numpy.typing import ArrayLike

from noma_baselines.results.solution import Solution, solution_of
from noma_baselines.tasks.queues.inputs import checked_average, checked_backlog
from noma_baselines.tasks.queues.search import best_capped_alpha
from noma_env import Network
from noma_env.model.allocation import allocation_of
from noma_env.model.capped import split_capped
from noma_env.model.network import pack
from noma_env.support.arrays import FloatArray, IntArray
from noma_env.support.checks import positive, whole

BASE = 0.85
BASES = (0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 0.98)  # to tune over
_LEAST_AVERAGE = 1e-3  # bit/s/Hz. It keeps the weight of a user who has had nothing finite.
_CRUMB = 1e-6  # of a backlog. Rounding leaves such remains of data that was meant to be served.


def distributed(network: Network, *, backlog: ArrayLike) -> Solution:
    """Send at full power, and split each station's power with the backlogs as weights.

    Args:
        network: a batch of networks with no minimum rates.
        backlog: `(draws, U, deadline)`, the data waiting, by age, with this slot's arrivals first.
    """
    waiting, (gain, cells) = checked_backlog(network, backlog).sum(axis=2), pack(network)
    return solution_of(allocation_of(split_capped(gain, cells, np.ones(gain.shape[:2]), waiting, waiting)))


def greedy(network: Network, *, backlog: ArrayLike) -> Solution:
    """Deliver the most data in this slot: every weight is 1.

    Args:
        network: a batch of networks with no minimum rates.
        backlog: `(draws, U, deadline)`, the data waiting, by age, with this slot's arrivals first.
    """
    waiting = checked_backlog(network, backlog).sum(axis=2)
    return _schedule(network, np.ones_like(waiting), waiting)


def max_weight(network: Network, *, backlog: ArrayLike) -> Solution:
    """Weight each user by its backlog.

    Args:
        network: a batch of networks with no minimum rates.
        backlog: `(draws, U, deadline)`, the data waiting, by age, with this slot's arrivals first.
    """
    waiting = checked_backlog(network, backlog).sum(axis=2)
    return _schedule(network, waiting, waiting)


def proportional_fair(network: Network, *, backlog: ArrayLike, average: ArrayLike | None = None) -> Solution:
    """Weight each user by one over its mean served rate, taken as at least 0.001 bit/s/Hz.

    Args:
        network: a batch of networks with no minimum rates.
        backlog: `(draws, U, deadline)`, the data waiting, by age, with this slot's arrivals first.
        average: `(draws, U)` bit/s/Hz, each user's mean served rate so far. It must be given: start it at zero,
            and keep it with `updated_average`.
    """
    waiting = checked_backlog(network, backlog).sum(axis=2)
    mean_rate = checked_average("proportional-fair", average, *waiting.shape)
    return _schedule(network, 1 / np.maximum(mean_rate, _LEAST_AVERAGE), waiting)


def m_lwdf(network: Network, *, backlog: ArrayLike, average: ArrayLike | None = None) -> Solution:
    """Weight each user by the delay of its oldest data over its mean served rate.

    This is modified largest weighted delay first (M-LWDF). This slot's arrivals have a delay of 1. The rule also
    has a factor for each user's deadline and tolerated loss. All users have the same here, so it is left out.

    Args:
        network: a batch of networks with no minimum rates.
        backlog: `(draws, U, deadline)`, the data waiting, by age, with this slot's arrivals first.
        average: `(draws, U)` bit/s/Hz, as in `proportional_fair`.
    """
    data = checked_backlog(network, backlog)
    delay, mean_rate = data.shape[2] - _slots_left(data), checked_average("m-lwdf", average, *data.shape[:2])
    return _schedule(network, delay / np.maximum(mean_rate, _LEAST_AVERAGE), data.sum(axis=2))


def updated_average(average: FloatArray, delivered: FloatArray, slot: int) -> FloatArray:
    """Return each user's mean served rate over slots 0 to `slot`.

    Args:
        average: `(draws, U)` bit/s/Hz, the mean over the earlier slots.
        delivered: `(draws, U)`, the data delivered in this slot.
        slot: this slot's number in its episode, from 0.
    """
    return average + (delivered - average) / (whole("slot", slot) + 1)


def deadline(network: Network, *, backlog: ArrayLike, base: float = BASE) -> Solution:
    """Weight each user by `base` to the power of the slots that its oldest data has left after this one.

    Args:
        network: a batch of networks with no minimum rates.
        backlog: `(draws, U, deadline)`, the data waiting, by age, with this slot's arrivals first.
        base: above 0 and at most 1, 0.85 by default. A smaller one favours urgent data more, and 1 is `greedy`.
    """
    base, data = positive("base", base, 1), checked_backlog(network, backlog)
    # A long deadline must not round a weight to 0, which would leave a lone user unserved.
    return _schedule(network, np.maximum(base ** _slots_left(data), 1e-100), data.sum(axis=2))


def _slots_left(backlog: FloatArray) -> IntArray:
    """Return the `(draws, U)` slots that each user's oldest data has left after this one."""
    return np.argmax(backlog[..., ::-1] > _CRUMB * backlog.sum(axis=2, keepdims=True), axis=2)


def _schedule(network: Network, weight: FloatArray, waiting: FloatArray) -> Solution:
    gain, cells = pack(network)
    alpha, bound = best_capped_alpha(gain, cells, weight, waiting)
    outcome = split_capped(gain, cells, alpha, weight, waiting)
    if bound is not None:  # The search and the split round differently.
        bound = np.maximum(bound, outcome.value)
    return solution_of(allocation_of(outcome), upper_bound=bound)
