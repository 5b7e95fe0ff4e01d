"""One cell's best shares of band and power, at given floors. `docs/baselines.md` has the derivation.

Rates are in nats here, and powers in units of the station's budget. Give the whole band a *price*, in power. Each
user then has one SNR at which a nat is cheapest, counting both its power and its band, and that least *cost* is
floor · (1 + SNR). The right price is the one at which the users' bands add up to 1. The user of lowest floor, the
*head*, has the lowest cost, so it gets the whole *surplus*: the rate beyond the minimum rates.
"""

import math
from typing import NamedTuple

import numpy as np

from noma_env.model.physics import Cells, fill_floors, fill_table
from noma_env.support.arrays import FloatArray
from noma_env.support.compiled import kernel, leaf

SLACK = 1e-10  # A cell is feasible down to this share below its need, which the searches find no more exactly.
_ACCURACY = 1e-11  # of the sum of the bands
_LEAST_PRICE = 1e-250
_STEPS = 100  # Newton's method takes a handful.


class OrthogonalDraw(NamedTuple):
    """One draw, and what the last call for each cell found. Each field but the first is `(U,)`."""

    table: FloatArray  # (B + 1, U), as `fill_table` writes it
    demand: FloatArray  # the minimum rates, in nats
    floor: FloatArray
    band: FloatArray
    snr: FloatArray  # within the user's own band. Its power is band · floor · SNR.


def new_draw(cells: Cells) -> OrthogonalDraw:
    """Allocate room for one draw of a network."""
    stations, users = cells.max_power.size, cells.cell.size
    table = np.empty((stations + 1, users))
    return OrthogonalDraw(
        table, cells.min_rate * np.log(2), floor=np.empty(users), band=np.empty(users), snr=np.empty(users)
    )


@leaf
def _price_of(snr: float) -> float:
    """Return the price, over the floor, at which this SNR is the cheapest."""
    if snr < 1e-4:  # The exact form cancels here.
        return snr**2 * (1 / 2 - snr / 6 + snr**2 / 12)
    return (1 + snr) * math.log1p(snr) - snr


@leaf
def _cheapest_snr(price: float) -> float:
    """Return the inverse of `_price_of`, by its series or by Newton's method."""
    root = math.sqrt(2 * price)
    if root < 1e-3:
        return root * (1 + root / 6 - root**2 / 72 + root**3 / 270)
    snr = root + price / max(3.0, math.log(price))
    for _ in range(_STEPS):
        previous, snr = snr, (price + snr) / math.log1p(snr) - 1
        if abs(snr - previous) < 1e-7 * snr:  # The error left is the square of this.
            break
    return snr


@kernel
def _shop(cells: Cells, draw: OrthogonalDraw, b: int, price: float, head: int) -> float:
    """Write the cheapest SNRs at a price. Return the cost of the minimum rates, less the price of the band."""
    spent = -price
    for k in range(cells.start[b], cells.start[b + 1]):
        user = cells.member[k]
        buys = draw.demand[user] > 0 or user == head
        draw.snr[user] = _cheapest_snr(price / draw.floor[user]) if buys else 0.0
        spent += draw.demand[user] * draw.floor[user] * (1 + draw.snr[user])
    return spent


@kernel
def _fill_bands(
    cells: Cells, draw: OrthogonalDraw, b: int, price: float, head: int, surplus: float
) -> tuple[float, float]:
    """Write the bands that the SNRs call for. Return their sum, and Newton's next price for making that 1."""
    total = shrinkage = 0.0  # The second is how fast the sum falls with the logarithm of the price.
    for k in range(cells.start[b], cells.start[b + 1]):
        user = cells.member[k]
        rate, draw.band[user] = draw.demand[user] + (surplus if user == head else 0.0), 0.0
        if rate > 0:
            efficiency = math.log1p(draw.snr[user])
            draw.band[user] = rate / efficiency
            total += draw.band[user]
            shrinkage += draw.band[user] * (price / draw.floor[user]) / (efficiency**2 * (1 + draw.snr[user]))
    return total, price * total ** (total / shrinkage)


@kernel
def least_power(cells: Cells, draw: OrthogonalDraw, b: int) -> tuple[float, float]:
    """Return cell `b`'s need, the least α that gives its minimum rates, and the price there. Write its shares.

    The logarithm of the bands' sum is convex in that of the price, so Newton's method rises to the answer.
    """
    price, demand, head = _LEAST_PRICE, 0.0, head_of(cells, draw, b)
    for k in range(cells.start[b], cells.start[b + 1]):
        user = cells.member[k]
        demand += draw.demand[user]
        price = max(price, draw.floor[user] * _price_of(cells.target[user]))  # Alone, it would fill the band.
    price, need = max(price, draw.floor[head] * _price_of(math.expm1(demand))), 0.0
    for _ in range(_STEPS):
        need = _shop(cells, draw, b, price, head)
        total, better = _fill_bands(cells, draw, b, price, head, 0.0)
        if total < 1 + _ACCURACY:
            break
        price = better
    return max(need, 0.0), price


@kernel
def best_surplus(cells: Cells, draw: OrthogonalDraw, b: int, alpha: float, low: float) -> tuple[float, float]:
    """Return a feasible cell's greatest surplus and the head's cost, and write its shares.

    `low` is the price from `least_power`. At any price, the surplus found is an upper bound on the true one.
    """
    head = head_of(cells, draw, b)
    price = high = max(low, draw.floor[head] * _price_of(alpha / draw.floor[head]))
    surplus = cost = 0.0
    for _ in range(_STEPS):
        spare = max(alpha - _shop(cells, draw, b, price, head), 0.0)
        cost = draw.floor[head] * (1 + draw.snr[head])
        surplus = spare / cost
        total, better = _fill_bands(cells, draw, b, price, head, surplus)
        low, high = (price, high) if total > 1 else (low, price)
        if abs(total - 1) < _ACCURACY or high <= low * (1 + 1e-14):
            break
        price = max(better, low) if better < high else math.sqrt(low) * math.sqrt(high)
    return surplus, cost


@leaf
def head_of(cells: Cells, draw: OrthogonalDraw, b: int) -> int:
    """Return cell `b`'s user of lowest floor."""
    head = cells.member[cells.start[b]]
    for k in range(cells.start[b] + 1, cells.start[b + 1]):
        if draw.floor[cells.member[k]] < draw.floor[head]:
            head = cells.member[k]
    return head


@leaf
def power_slope(cells: Cells, draw: OrthogonalDraw, b: int, row: int) -> float:
    """Return the power that cell `b` must add, to keep its SNRs, for each unit of a row of the table."""
    slope = 0.0
    for k in range(cells.start[b], cells.start[b + 1]):
        user = cells.member[k]
        slope += draw.band[user] * draw.snr[user] * draw.table[row, user]
    return slope


@kernel
def split_draws(
    gain: FloatArray, cells: Cells, draw: OrthogonalDraw, alpha: FloatArray, power: FloatArray, band: FloatArray
) -> None:
    """Write the best watts and bands at each row of α. A draw that is in outage there is left as it is."""
    for n in range(len(gain)):
        fill_table(gain[n], cells, draw.table)
        fill_floors(draw.table, alpha[n], draw.floor)
        feasible = True
        for b in range(alpha.shape[1]):
            need, price = least_power(cells, draw, b)
            feasible &= need <= alpha[n, b] * (1 + 10 * SLACK)
            if feasible:
                best_surplus(cells, draw, b, alpha[n, b], price)
        if feasible:
            for b in range(alpha.shape[1]):
                _write_shares(cells, draw, b, alpha[n, b], power[n], band[n])


@leaf
def _write_shares(
    cells: Cells, draw: OrthogonalDraw, b: int, alpha: float, power: FloatArray, band: FloatArray
) -> None:
    """Write a cell's shares, scaled so that they add up exactly. A silent cell gives its band to its head."""
    total_band = total_power = 0.0
    for k in range(cells.start[b], cells.start[b + 1]):
        user = cells.member[k]
        band[user], power[user] = draw.band[user], draw.band[user] * draw.floor[user] * draw.snr[user]
        total_band, total_power = total_band + band[user], total_power + power[user]
    if total_power == 0:
        band[head_of(cells, draw, b)] += 1 - total_band
        return
    for k in range(cells.start[b], cells.start[b + 1]):
        band[cells.member[k]] /= total_band
        power[cells.member[k]] *= alpha / total_power * cells.max_power[b]
