"""The assignment of users to carriers: checking one, and making one from scores."""

import numpy as np
from numba import uintp
from numpy.typing import ArrayLike

from noma_env.model.carriers import MultiCarrierNetwork
from noma_env.model.network import pack_any
from noma_env.support.arrays import FloatArray, IntArray
from noma_env.support.checks import real_array, require
from noma_env.support.compiled import kernel, leaf

_DRAWS_AT_ONCE = 64  # Their scores fit the processor's nearest cache.
_FEW_USERS = 32  # In cells up to this size, searching for each pair in turn is quicker than sorting the pairs.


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
