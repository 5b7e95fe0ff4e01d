"""Giving each of a cell's users a seat on a carrier, for the greatest total strength."""

import numpy as np

from noma_env.support.arrays import FloatArray, IntArray

_MOST_PAIRS = 10**7  # of a user and a seat, in SciPy's matching, which holds them all and does not hear Ctrl-C
_FEW_SEATS = 4  # With so few on a carrier, those pairs take little more room than the gains.


def best_seating(strength: FloatArray, seats: int) -> IntArray:
    """Return each user's carrier, given `(users, K)` strengths and the seats on each carrier."""
    from scipy.optimize import linear_sum_assignment  # It takes a while to import.

    if strength.size * seats <= _MOST_PAIRS or seats <= _FEW_SEATS:
        return linear_sum_assignment(strength.repeat(seats, axis=1), maximize=True)[1] // seats
    carrier, price = np.full(len(strength), -1), np.zeros(strength.shape[1])
    room = np.full(price.size, seats)
    for user in range(len(strength)):
        _seat(user, strength, carrier, price, room)
    return carrier


def _seat(user: int, strength: FloatArray, carrier: IntArray, price: FloatArray, room: IntArray) -> None:
    """Seat one more user, by the cheapest chain of moves that ends on a carrier with room (Dijkstra's search).

    Only full carriers have a price, and each seated user is where its strength less the price is greatest. Those
    two facts prove that the seating is the best, and the prices rise so as to keep them true.
    """
    cost, mover, passed = price - strength[user], np.full(price.size, user), np.zeros(price.size, np.bool_)
    while True:
        nearest = np.flatnonzero(~passed & (cost == cost[~passed].min()))
        last = nearest[np.argmax(room[nearest] > 0)]
        if room[last]:
            break
        passed[last], seated = True, np.flatnonzero(carrier == last)
        net = price - strength[seated]
        onward = cost[last] + net - net[:, last, None]
        cheaper = ~passed & (onward.min(axis=0) < cost)
        cost[cheaper], mover[cheaper] = onward.min(axis=0)[cheaper], seated[onward.argmin(axis=0)[cheaper]]
    price[passed] += cost[last] - cost[passed]
    room[last] -= 1
    while last >= 0:
        moved = mover[last]
        carrier[moved], last = last, carrier[moved]
