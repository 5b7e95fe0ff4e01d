"""The data that arrives for users with queues."""

import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numba import uintp
from numpy.random import Generator

from noma_env.support.arrays import FloatArray, IntArray
from noma_env.support.checks import positive, real, whole
from noma_env.support.compiled import leaf

DEFAULTS = {"load": 5.0, "packet": 4.0, "deadline": 5}  # Any one of these settings turns traffic on.
MOST_PACKETS = 10**6  # for one user in one slot, on average
MOST_DEADLINE = 1000
_GUIDE_PARTS = 2**12  # A power of two, so that finding a number's part does not round.


class Traffic(NamedTuple):
    """The layer of a source that brings its users data."""

    load: float  # the mean data that arrives for a user in a slot
    packet: float  # the size of a packet
    deadline: int  # the slots that data may wait, its first included

    def draw(self, rng: Generator, shape: tuple[int, ...]) -> FloatArray:
        """Draw the data that arrives in one slot."""
        return draw_arrivals(rng, self.load, self.packet, shape)


def traffic_in(settings: Mapping[str, Any]) -> Traffic | None:
    """Return the checked traffic that some settings ask for, if any."""
    given = {name: settings[name] for name in DEFAULTS if settings.get(name) is not None}
    if not given:
        return None
    load, packet, deadline = (DEFAULTS | given).values()
    packet = positive("packet", packet, 10**6)
    load = real("load", load, 0, min(MOST_PACKETS * packet, 10**6))
    return Traffic(load, packet, whole("deadline", deadline, 1, MOST_DEADLINE))


def draw_arrivals(rng: Generator, load: float, packet: float, shape: tuple[int, ...]) -> FloatArray:
    """Draw the data that arrives in one slot: a Poisson number of packets, with a mean of `load` units.

    Each entry takes exactly one random number. So under one seed the channels do not depend on the load, and a
    higher load only adds packets.
    """
    data = rng.random(shape)
    _to_data(*_poisson_tables(load / packet), packet, data.reshape(-1))
    return data


@leaf
def _to_data(distribution: FloatArray, least: IntArray, packet: float, values: FloatArray) -> None:
    """Turn each uniform number into as many packets as the distribution has entries at or below it."""
    for i in range(values.size):
        packets = least[uintp(values[i] * least.size)]
        while packets < distribution.size and distribution[uintp(packets)] <= values[i]:
            packets += 1
        values[i] = packet * packets


@functools.lru_cache(maxsize=16)
def _poisson_tables(mean: float) -> tuple[FloatArray, IntArray]:
    """Return the chance of at most 0, 1, 2, ... packets, until it is 1 to the last digit, and a guide to it.

    The guide has the least number of packets for each equal part of the range from 0 to 1. A search that starts
    there seldom takes a step.
    """
    from scipy.special import pdtr  # Slow to import, and only queues need it.

    distribution = pdtr(np.arange(math.ceil(mean + 10 * math.sqrt(mean) + 20)), mean)
    return distribution, np.searchsorted(distribution, np.arange(_GUIDE_PARTS) / _GUIDE_PARTS, side="right")
