"""A global search of the balance between one station and all the others.

The *tilt* is the log of that station's α over the largest of the others', which keep their proportions. The louder
side is at full power. As the tilt grows, the station's own cell can only gain and the others can only lose. So
between two tilts no value passes the own cell's at the greater plus the others' at the lesser.
"""

import math
from typing import NamedTuple

import numpy as np

from noma_baselines.tasks.queues.slot import SlotProblem, values_at
from noma_env.model.physics import Cells
from noma_env.support.arrays import FloatArray
from noma_env.support.compiled import leaf

TOLERANCE = 1e-9  # of the value: an interval whose bound is within this share of the best is closed
_STRIDE = 4.0  # the step in tilt towards a silent end


class Path(NamedTuple):
    """The points that have been valued, by rising tilt. The arrays' length limits their number."""

    tilt: FloatArray
    own: FloatArray  # the value of the station's cell
    others: FloatArray  # the value of the other cells
    shape: FloatArray  # (B,) the others' α, over the largest of them
    trial: FloatArray  # (B,) the α of a point


def new_path(stations: int, points: int) -> Path:
    """Allocate room for a search that values up to `points` points."""
    return Path(np.empty(points), np.empty(points), np.empty(points), np.empty(stations), np.empty(stations))


@leaf
def search_path(
    slot: SlotProblem, cells: Cells, path: Path, station: int, survey: int, alpha: FloatArray
) -> tuple[float, float]:
    """Move α to the best point found on its path. Return the value there, and a bound on the whole path.

    The first `survey` points halve whichever interval has the greatest bound. That closes slowly where the value
    is nearly level, so the rest halve only intervals beside a peak.
    """
    start = _set_shape(path, station, alpha)
    count, best, best_tilt = 0, -1.0, start
    while count < path.tilt.size:
        if count < 3:  # The start goes first, so that it wins a tie. Then come the two silent ends.
            place, tilt = (0, start) if count == 0 else (0, -np.inf) if count == 1 else (2, np.inf)
        else:
            place = _most_promising(path, count, best * (1 + TOLERANCE), count >= survey)
            if place == count:
                break
            tilt = _between(path.tilt[place - 1], path.tilt[place])
        for k in range(count, place, -1):
            path.tilt[k], path.own[k], path.others[k] = path.tilt[k - 1], path.own[k - 1], path.others[k - 1]
        _set_alpha(path, station, tilt, path.trial)
        own, others = values_at(slot, cells, path.trial, station)
        path.tilt[place], path.own[place], path.others[place] = tilt, own, others
        count += 1
        if own + others > best:
            best, best_tilt = own + others, tilt
    _set_alpha(path, station, best_tilt, alpha)
    bound = best
    for k in range(1, count):
        bound = max(bound, path.own[k] + path.others[k - 1])
    return best, bound


@leaf
def _set_shape(path: Path, station: int, alpha: FloatArray) -> float:
    """Write the others' proportions, and return the tilt of α, or 0 if one side is silent."""
    loudest = 0.0
    for b in range(alpha.size):
        if b != station:
            loudest = max(loudest, alpha[b])
    for b in range(alpha.size):
        path.shape[b] = alpha[b] / loudest if loudest > 0 else 1.0
    return math.log(alpha[station] / loudest) if alpha[station] > 0 and loudest > 0 else 0.0


@leaf
def _set_alpha(path: Path, station: int, tilt: float, alpha: FloatArray) -> None:
    quiet = math.exp(-abs(tilt))
    for b in range(alpha.size):
        alpha[b] = path.shape[b] * (quiet if tilt > 0 else 1.0)
    alpha[station] = 1.0 if tilt > 0 else quiet


@leaf
def _between(low: float, high: float) -> float:
    if low == -np.inf:
        return high - _STRIDE
    return low + _STRIDE if high == np.inf else (low + high) / 2


@leaf
def _most_promising(path: Path, count: int, to_beat: float, peaks_only: bool) -> int:
    """Return the upper end of the interval with the greatest bound, or `count` if none passes `to_beat`."""
    place = count
    for k in range(1, count):
        bound = path.own[k] + path.others[k - 1]
        if bound > to_beat and (not peaks_only or _is_peak(path, count, k - 1) or _is_peak(path, count, k)):
            place, to_beat = k, bound
    return place


@leaf
def _is_peak(path: Path, count: int, k: int) -> bool:
    before, after = max(k - 1, 0), min(k + 1, count - 1)
    neighbours = max(path.own[before] + path.others[before], path.own[after] + path.others[after])
    return path.own[k] + path.others[k] >= neighbours
