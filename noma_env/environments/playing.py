"""The one loop that plays episodes that were drawn in advance, for evaluation, tuning, training and pictures."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from noma_env.channels.draws import Draws
from noma_env.channels.recording import Source
from noma_env.model.allocation import Allocation
from noma_env.model.decisions import Decision
from noma_env.support.arrays import FloatArray, IntArray


class Turn(NamedTuple):
    """One slot of each episode, once it has been played."""

    rows: IntArray  # the draws that it covers. The other fields may have one more row, which stands for nothing.
    shown: Draws
    decision: Decision
    result: Allocation
    flows: dict[str, FloatArray]  # what `Carryover.settle` returned


def play(
    source: Source,
    draws: Draws,
    choose: Callable[[Draws], Decision],
    score: Callable[[Decision, Draws], Allocation],
    keep_rows: bool = True,
) -> Iterator[Turn]:
    """Play all the episodes of `draws` together, slot by slot.

    `choose` is shown one slot of each episode, and never a later one. The last episode may be cut short. With
    `keep_rows`, its last slot then stands in for the missing ones, so that each episode keeps its row.
    """
    count, starts = len(draws), np.arange(0, len(draws), draws.episode_length)
    carried = source.task.begin(source, len(starts))
    for slot in range(min(draws.episode_length, count)):
        rows = starts + slot
        if draws.episode_length == 1:  # One slot is then all the draws, which need no copy.
            present = draws
        else:
            present = draws[np.minimum(rows, count - 1) if keep_rows else rows[rows < count]]
        decision = choose(carried.show(present))
        shown = carried.show(present)  # A controller must not gain by writing to what it was shown.
        result = score(decision, shown)
        yield Turn(rows[rows < count], shown, decision, result, carried.settle(result))
