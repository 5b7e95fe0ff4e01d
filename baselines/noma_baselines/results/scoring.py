"""Scoring per-user powers by the rate definition, for methods whose answers do not come from the closed form."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from noma_baselines.results.fixed_order import allocate_frpa
from noma_env import Allocation, Network, Objective, allocate_powers
from noma_env.model.allocation import allocation_of
from noma_env.model.network import pack
from noma_env.model.objectives.base import SUM_RATE
from noma_env.model.powers import outcome_of_rates
from noma_env.support.arrays import BoolArray, FloatArray

_SLACK = 1e-9  # Of a minimum rate: rounding may take this share, and a solver's tolerance may not.


def score_powers(batch: Network, power: FloatArray, order: ArrayLike, sic: bool = False) -> Allocation:
    """Return what `(draws, U)` powers achieve. A cell that passes its budget is first scaled down to it.

    With `sic`, breaking the SIC condition is an outage too.
    """
    scored = allocate_powers(batch, power, order=order)
    feasible = meets_min_rates(batch, scored.rate)
    if sic:
        feasible &= allocate_frpa(batch, scored.alpha, order).feasible
    sum_rate = np.where(feasible, scored.rate.sum(axis=1), 0.0)
    return replace(scored, feasible=feasible, sum_rate=sum_rate, value=sum_rate)


def score_bands(batch: Network, power: FloatArray, band: FloatArray, objective: Objective = SUM_RATE) -> Allocation:
    """Return what `(draws, U)` watts achieve when each user has the share `band` of its cell's band to itself.

    Noise and other cells' interference are spread evenly over the band. Nothing is cancelled, so `order` is 0.
    """
    gain, cells = pack(batch)
    own = batch.cell == np.arange(batch.num_cells)[:, None]
    sent = power @ own.T
    heard = batch.noise + np.einsum("nb,nbu->nu", sent, gain * ~own)
    signal = power * gain[:, batch.cell, np.arange(batch.num_users)]
    rate = band * np.log1p(np.divide(signal, band * heard, out=np.zeros_like(signal), where=band > 0)) / np.log(2)
    alpha, order = np.minimum(sent / batch.max_power, 1), np.zeros(power.shape, np.int64)
    return allocation_of(objective.valued(cells, outcome_of_rates(cells, alpha, power, rate, order)))


def meets_min_rates(network: Network, rate: FloatArray) -> BoolArray:
    """Return whether each row of `(..., U)` rates gives every user its minimum."""
    return np.all(rate >= network.min_rate * (1 - _SLACK), axis=-1)
