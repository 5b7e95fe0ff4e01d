"""Lines above g(r) = ln(2^r − 1), the logarithm of the SINR that a rate needs.

With a line in place of g, each rate is linear in its ln SINR. So an iteration maximises a weighted sum of
ln SINR, where each has the lower bound that its line gives to its minimum rate.
"""

import math

import numpy as np

from noma_baselines.tasks.power_control.paper.sequential.program import MARGIN
from noma_env.support.arrays import FloatArray

_LN_2 = math.log(2)
_ARF_RATE = 15.0  # bit/s/Hz, as in the paper's Figure 8
_SILENT = 1e-9  # bit/s/Hz


def tangent_at(rate: FloatArray, min_rate: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the weights and lower bounds of the tangents at `rate`."""
    point = np.maximum(rate, _SILENT)
    lower = log_sinr(point) + _slope(point) * (min_rate - point)
    exact = log_sinr(np.where(min_rate > 0, min_rate, 1.0)) + MARGIN
    optional = np.where(rate > _SILENT, lower, -np.inf)
    return 1 / _slope(point), np.where(min_rate > 0, np.maximum(lower, exact), optional)


def first_tangent(rate: FloatArray, min_rate: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return `tangent_at` a start. At a rate of 0 the tangent is upright, so the one at 1 stands in for it."""
    silent = (rate <= _SILENT) & (min_rate == 0)
    weight, lower = tangent_at(np.where(silent, 1.0, rate), min_rate)
    return weight, np.where(silent, -np.inf, lower)


def through_origin(min_rate: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the weights and lower bounds of the ARF start's line, g′(15)·r."""
    slope = _slope(np.full(min_rate.size, _ARF_RATE))
    return 1 / slope, np.where(min_rate > 0, slope * min_rate, -np.inf)


def log_sinr(rate: FloatArray) -> FloatArray:
    """Return g(rate)."""
    return np.log(np.expm1(_LN_2 * rate))


def _slope(rate: FloatArray) -> FloatArray:
    return -_LN_2 / np.expm1(-_LN_2 * rate)
