"""Orthogonal multiple access (OMA): each user has a share of its cell's band to itself."""

from dataclasses import replace

import numpy as np

from noma_baselines.results.scoring import score_bands
from noma_baselines.results.solution import FEASIBLE, GAP_OPEN, OPTIMAL, Solution, solution_of
from noma_baselines.tasks.power_control.paper.linear_programs import equal_powers
from noma_baselines.tasks.power_control.usual.orthogonal.ascent import climb_draws
from noma_baselines.tasks.power_control.usual.orthogonal.cell import new_draw, split_draws
from noma_baselines.tasks.power_control.usual.orthogonal.edges import search_edges
from noma_env import Network
from noma_env.model.network import pack
from noma_env.support.arrays import FloatArray
from noma_env.support.checks import real, whole

TOLERANCE = 1e-6  # bit/s/Hz
STARTS = 8
_LINKS_AT_ONCE = 10**4  # Ctrl-C is seen between calls of a kernel.


def oma(network: Network, *, tolerance: float = TOLERANCE, starts: int = STARTS) -> Solution:
    """Return the best α and shares of band and power: proved for one or two cells, and a local optimum for more.

    It is feasible whenever any orthogonal allocation is. Where none is, it returns the shares of `oma_equal`.

    Args:
        network: a batch of networks.
        tolerance: for one or two cells, how far `upper_bound` may lie above the sum rate, in bit/s/Hz. The default
            is 10⁻⁶.
        starts: for more cells, how many ascents to run, 8 by default. The first treats all cells alike. Each later
            one favours one cell, the strongest first, so more than B + 1 add nothing.
    """
    tolerance, starts = real("tolerance", tolerance, 1e-9), whole("starts", starts, 1)
    gain, cells = pack(network)
    draws, stations, users = gain.shape
    alpha, bound, draw = np.ones((draws, stations)), np.zeros(draws), new_draw(cells)
    block = max(1, _LINKS_AT_ONCE // (stations * users))
    for first in range(0, draws, block):
        part = slice(first, first + block)
        if stations <= 2:  # Half of the tolerance is left for rounding.
            search_edges(gain[part], cells, draw, tolerance / 2 * np.log(2), alpha[part], bound[part])
        else:
            climb_draws(gain[part], cells, draw, min(starts, stations + 1), alpha[part])
    power, band = _equal_shares(network)
    split_draws(gain, cells, draw, alpha, power, band)
    scored = score_bands(network, power, band)
    if stations > 2:
        return replace(solution_of(scored, FEASIBLE), band=band)
    bound = np.maximum(bound / np.log(2), scored.sum_rate)
    status = np.where(bound - scored.sum_rate <= tolerance, OPTIMAL, GAP_OPEN)
    return replace(solution_of(scored, status, bound), band=band)


def oma_equal(network: Network) -> Solution:
    """Return equal shares of each cell's band and of its whole budget."""
    power, band = _equal_shares(network)
    return replace(solution_of(score_bands(network, power, band)), band=band)


def _equal_shares(network: Network) -> tuple[FloatArray, FloatArray]:
    """Return the `(draws, U)` watts and shares of the band."""
    rows = (len(network), 1)
    return np.tile(equal_powers(network), rows), np.tile(1 / np.bincount(network.cell)[network.cell], rows)
