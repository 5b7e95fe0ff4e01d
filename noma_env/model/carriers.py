"""A network whose band is divided into carriers, and the assignment of its users to them.

Each of the K carriers has 1/K of the band, of the noise and of each budget. Rates count per hertz of the whole
band, so a user's minimum rate in its carrier's own bit/s/Hz is K times as large.
"""

from dataclasses import dataclass

import numpy as np
from numba import uintp
from numpy.typing import ArrayLike

from noma_env.model.network import BaseNetwork, pack_any
from noma_env.support.arrays import FloatArray, IntArray
from noma_env.support.checks import real_array, require, whole
from noma_env.support.compiled import kernel, leaf
from noma_env.support.limits import MAX_CELL_RATE, MAX_USERS

_DRAWS_AT_ONCE = 64  # Their scores fit the processor's nearest cache.
_FEW_USERS = 32  # In cells up to this size, searching for each pair in turn is quicker than sorting the pairs.


@dataclass(frozen=True, init=False, eq=False)
class MultiCarrierNetwork(BaseNetwork):
    """An immutable downlink network of K carriers, B cells and U users, or a batch of draws of one.

    Each user is served on one carrier. A carrier has 1/K of the band, of the noise and of each budget.

    Attributes:
        gain: `(K, B, U)` or `(draws, K, B, U)`, the linear power gain from each station to each user.
        cell: `(U,)`, each user's serving station, from 0, in any order.
        max_power: `(B,)`, each station's budget in watts, over all carriers.
        noise: `(U,)`, each user's noise power in watts, over the whole band.
        min_rate: `(U,)`, each user's minimum rate in bit/s per hertz of the whole band.
        users_per_carrier: the most users that a cell may put on one carrier. The default is the least that fits
            the largest cell, and 1 is orthogonal access.

    A scalar serves for `max_power`, `noise` or `min_rate`. A batch has `len` and indexing.
    """

    _AXES = ("carriers", "cells", "users")

    users_per_carrier: int

    def __init__(
        self,
        *,
        gain: ArrayLike,
        cell: ArrayLike,
        max_power: ArrayLike,
        noise: ArrayLike,
        min_rate: ArrayLike,
        users_per_carrier: int | None = None,
    ) -> None:
        super().__init__(gain=gain, cell=cell, max_power=max_power, noise=noise, min_rate=min_rate)
        self._keep({"users_per_carrier": checked_limit(users_per_carrier, self.cell, self.num_carriers)})
        self._check_carrier_rates()

    @property
    def num_carriers(self) -> int:
        """K, the number of carriers."""
        return int(self.gain.shape[-3])

    def _check_carrier_rates(self) -> None:
        for station in range(self.num_cells):
            fullest = np.sort(self.min_rate[self.cell == station])[-self.users_per_carrier :].sum()
            if fullest * self.num_carriers > MAX_CELL_RATE:
                raise ValueError(
                    f"min_rate must be at most {MAX_CELL_RATE / self.num_carriers:g} bit/s/Hz summed over the "
                    f"users who may share one of {self.num_carriers} carriers, got {fullest:g} in cell "
                    f"{station}. It counts per hertz of the whole band."
                )


def checked_limit(users_per_carrier: int | None, cell: IntArray, carriers: int) -> int:
    """Return the most users of a cell on one carrier. `None` gives the least that fits every cell."""
    largest = int(np.bincount(cell).max())
    least = -(-largest // carriers)
    if users_per_carrier is None:
        return least
    if whole("users_per_carrier", users_per_carrier, 1, MAX_USERS) < least:
        raise ValueError(
            f"users_per_carrier must be at least {least} to fit a cell of {largest} users on {carriers} carriers, "
            f"got {users_per_carrier}. Raise it, or add carriers."
        )
    return int(users_per_carrier)


def checked_carrier(network: MultiCarrierNetwork, carrier: ArrayLike | None) -> IntArray:
    """Return a valid assignment as a new `(U,)` or `(draws, U)` array."""
    users, carriers, limit = network.num_users, network.num_carriers, network.users_per_carrier
    if carrier is None:
        raise ValueError(f"A MultiCarrierNetwork needs carrier=, each user's carrier, of shape (..., {users}).")
    values = _rows("carrier", carrier, network, (users,))
    valid = (values == np.round(values)) & (values >= 0) & (values < carriers)
    require("carrier", values, valid, f"a carrier index from 0 to {carriers - 1}")
    assigned = values.astype(np.int64)
    if (load := carrier_loads(network, assigned.reshape(-1, users))).max(initial=0) > limit:
        draw, crowded, station = np.argwhere(load > limit)[0]
        raise ValueError(
            f"carrier must put at most {limit} of a cell's users on a carrier, got {load[draw, crowded, station]} "
            f"users of cell {station} on carrier {crowded}{f' in draw {draw}' if assigned.ndim == 2 else ''}. "
            "Move some, or raise users_per_carrier."
        )
    return assigned


def checked_decision(
    network: MultiCarrierNetwork, alpha: ArrayLike, carrier: ArrayLike | None
) -> tuple[FloatArray, IntArray, bool]:
    """Return new `(draws, K, B)` α and `(draws, U)` carriers, and whether any argument had an axis of draws."""
    assigned = checked_carrier(network, carrier)
    shares = _rows("alpha", alpha, network, (network.num_carriers, network.num_cells))
    require("alpha", shares, (shares >= 0) & (shares <= 1), "from 0 to 1")
    counts = {*network.gain.shape[:-3], *shares.shape[:-2], *assigned.shape[:-1]}
    if len(counts) > 1:
        raise ValueError(f"alpha and carrier must have as many draws, got {len(shares)} and {len(assigned)}.")
    draws = max(counts, default=1)
    return (
        np.broadcast_to(shares, (draws, *shares.shape[-2:])).copy(),
        np.broadcast_to(assigned, (draws, network.num_users)).copy(),
        bool(counts),
    )


def carrier_loads(network: MultiCarrierNetwork, carrier: IntArray) -> IntArray:
    """Return `(draws, K, B)`, how many users each station has on each carrier under `(draws, U)` assignments."""
    shape = (len(carrier), network.num_carriers, network.num_cells)
    place = (np.arange(len(carrier))[:, None] * shape[1] + carrier) * shape[2] + network.cell
    return np.bincount(place.ravel(), minlength=shape[0] * shape[1] * shape[2]).reshape(shape)


def assign_by_scores(network: MultiCarrierNetwork, scores: FloatArray) -> IntArray:
    """Return the `(draws, U)` assignment that `(draws, U, K)` scores ask for. Any finite ones give a valid one.

    Pairs of a user and a carrier are taken by falling score, while the user has no carrier and its cell has room
    on this one. Ties go to the lower user, and then to the lower carrier.
    """
    if scores.shape[1:] != (network.num_users, network.num_carriers):
        raise ValueError(
            f"scores must have shape (draws, {network.num_users}, {network.num_carriers}), got {scores.shape}."
        )
    scores = np.ascontiguousarray(scores, np.float64)
    require("scores", scores, np.isfinite(scores), "finite (not NaN or infinite)")
    cells = pack_any(network)[1]
    if network.num_users > _FEW_USERS and np.diff(cells.start).max() > _FEW_USERS:
        ranked = np.argsort(-scores.reshape(len(scores), network.num_users * network.num_carriers), kind="stable")
        return _assign_ranked(ranked, cells.cell, network.num_cells, network.users_per_carrier)
    return _assign(scores, cells.member, cells.start, network.users_per_carrier)


@kernel
def _assign_ranked(ranked: IntArray, cell: IntArray, stations: int, limit: int) -> IntArray:
    """Take each draw's pairs, given as user · K + carrier, in the order of its row."""
    carriers = ranked.shape[1] // cell.size
    carrier, room = np.full((len(ranked), cell.size), -1), np.empty((stations, carriers), np.int64)
    for n in range(len(ranked)):
        room.fill(limit)
        for pair in ranked[n]:
            user, wanted = divmod(pair, carriers)
            if carrier[n, user] < 0 and room[cell[user], wanted]:
                carrier[n, user] = wanted
                room[cell[user], wanted] -= 1
    return carrier


@kernel
def _assign(scores: FloatArray, member: IntArray, start: IntArray, limit: int) -> IntArray:
    """Assign many draws side by side, with draws as the last axis, so that the search for a pair is vectorised."""
    draws, users, carriers = scores.shape
    carrier, width = np.empty((draws, users), np.int64), min(draws, _DRAWS_AT_ONCE)
    top, best, room = np.empty(width), np.empty(width, np.int64), np.empty((carriers, width), np.int64)
    for b in range(start.size - 1):
        members = member[start[b] : start[b + 1]]
        # A bar of −∞ is added to the scores of a placed user and of a full carrier.
        own, user_bar = np.empty((members.size, carriers, width)), np.empty((members.size, width))
        carrier_bar = np.empty((carriers, width))
        for first in range(0, draws, _DRAWS_AT_ONCE):
            count = min(width, draws - first)
            for n in range(count):
                for i in range(members.size):
                    for k in range(carriers):
                        own[i, k, n] = scores[uintp(first + n), uintp(members[i]), k]
            room.fill(limit)
            user_bar.fill(0.0)
            carrier_bar.fill(0.0)
            for _ in range(members.size):
                _find_best_pairs(own, user_bar, carrier_bar, top[:count], best)
                for n in range(count):
                    user, chosen = divmod(np.uint32(best[n]), np.uint32(carriers))
                    carrier[uintp(first + n), uintp(members[user])], user_bar[user, n] = chosen, -np.inf
                    room[chosen, n] -= 1
                    carrier_bar[chosen, n] = 0.0 if room[chosen, n] else -np.inf
    return carrier


@leaf
def _find_best_pairs(
    scores: FloatArray, user_bar: FloatArray, carrier_bar: FloatArray, top: FloatArray, best: IntArray
) -> None:
    """Write each draw's highest score that is not barred, and the first pair that has it, as user · K + carrier."""
    users, carriers, _ = scores.shape
    top.fill(-np.inf)
    best.fill(0)
    for i in range(users):
        for k in range(carriers):
            for n in range(top.size):
                score = scores[i, k, n] + user_bar[i, n] + carrier_bar[k, n]
                # Pairs come in rising order, so this keeps the latest that was better, without a branch.
                best[n] = max(best[n], (i * carriers + k) * (score > top[n]))
                top[n] = max(top[n], score)


def _rows(name: str, value: ArrayLike, network: MultiCarrierNetwork, shape: tuple[int, ...]) -> FloatArray:
    """Return `value` as a new array of `shape`, or of one such row for each draw."""
    values = real_array(name, value)
    has_rows = values.shape[1:] == shape and (not network.batched or len(values) == len(network))
    if values.shape != shape and not has_rows:
        draws = len(network) if network.batched else "draws"
        raise ValueError(
            f"{name} must have shape {shape} or ({draws}, {str(shape)[1:-1].rstrip(',')}), got {values.shape}."
        )
    return values
