"""Scoring any per-user powers by the rate definition."""

import numpy as np
from numba import uintp

from noma_env.model.definition import defined_rates
from noma_env.model.physics import ALLOWANCE, Cells, copy_into, measure_floors, sort_cell
from noma_env.model.splitting import OPTIMAL_ORDER, Outcome
from noma_env.support.arrays import BoolArray, FloatArray, IntArray
from noma_env.support.compiled import leaf


def score_powers(gain: FloatArray, cells: Cells, power: FloatArray, sequences: IntArray = OPTIMAL_ORDER) -> Outcome:
    """Return the outcome of `(draws, U)` watts under the sum rate. A cell over its budget is scaled down to it.

    Unless `sequences` fixes the order, each cell decodes by falling floor.
    """
    power, alpha = power.copy(), np.empty((len(power), cells.max_power.size))
    order, used_sequences = np.empty(power.shape, np.int64), np.empty(power.shape, np.int64)
    _fit_to_budgets(cells, power, alpha)
    _fill_orders(gain, cells, alpha, sequences, np.empty(power.shape[1]), used_sequences, order)
    return outcome_of_rates(cells, alpha, power, defined_rates(gain, cells, power, used_sequences), order)


@leaf
def _fit_to_budgets(cells: Cells, power: FloatArray, alpha: FloatArray) -> None:
    """Scale down each cell that passes its budget, and write the share of it that each then uses."""
    for b in range(alpha.shape[1]):
        members = cells.member[cells.start[b] : cells.start[b + 1]]
        for n in range(len(power)):
            watts = 0.0
            for user in members:
                watts += power[n, uintp(user)]
            share = watts / cells.max_power[b]
            for user in members:
                power[n, uintp(user)] /= max(share, 1.0)
            alpha[n, b] = min(share, 1.0)


@leaf
def _fill_orders(
    gain: FloatArray,
    cells: Cells,
    alpha: FloatArray,
    fixed_sequences: IntArray,
    floor: FloatArray,
    sequences: IntArray,
    order: IntArray,
) -> None:
    """Write each row's sequence, and each user's position in its cell. `floor` is working space."""
    for n in range(len(alpha)):
        sequence = sequences[n]
        if fixed_sequences.size:
            copy_into(fixed_sequences[min(n, len(fixed_sequences) - 1)], sequence)
        else:
            copy_into(cells.member, sequence)
            measure_floors(gain[uintp(min(n, len(gain) - 1))], cells, alpha[n], floor)
        for b in range(alpha.shape[1]):
            first, end = cells.start[b], cells.start[b + 1]
            if not fixed_sequences.size:
                sort_cell(floor, sequence, first, end)
            for k in range(first, end):
                order[n, uintp(sequence[uintp(k)])] = k - first


def outcome_of_rates(
    cells: Cells, alpha: FloatArray, power: FloatArray, rate: FloatArray, order: IntArray
) -> Outcome:
    """Return the outcome of rates that did not come from the closed form."""
    outage, shortfall, sum_rate = np.zeros(len(rate), np.bool_), np.zeros(len(rate)), rate.sum(axis=1)
    if cells.min_rate.any():
        outage = np.asarray(falls_short(cells.min_rate, rate).any(axis=1))
        shortfall = np.maximum(cells.min_rate - rate, 0).sum(axis=1) * outage
        sum_rate *= ~outage
    return Outcome(alpha, power, rate, order, outage, shortfall, sum_rate, value=sum_rate)


def falls_short(min_rate: FloatArray, rate: FloatArray) -> BoolArray:
    """Return which users lack the SINR of their minimum rate by more than the allowance."""
    return np.expm1(np.log(2) * rate) < np.expm1(np.log(2) * min_rate) * (1 - ALLOWANCE)
