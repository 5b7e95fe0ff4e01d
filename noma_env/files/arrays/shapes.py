"""Gains whose draws are stacked or flattened: the keyword `shape`, and the shapes that a message offers."""

import math
import operator
import reprlib
from collections.abc import Sequence
from itertools import accumulate, pairwise, permutations
from typing import Any

from noma_env.files.arrays.axes import DRAWS_FIRST, Reading, distinct
from noma_env.files.questions import Choice


def reshaped(name: str, stored: tuple[int, ...], shape: Any) -> tuple[tuple[int, ...], list[str]]:
    """Return the shape that the keyword `shape` gives an array, and a warning if it may mix up the values."""
    if shape is None:
        return stored, []
    try:
        lengths = [operator.index(length) for length in shape]
    except TypeError:
        lengths = []
    if not lengths or 0 in lengths or min(lengths) < -1 or lengths.count(-1) > 1:
        raise ValueError(
            "shape must list the axes' lengths, of which one may be -1 for whatever is left, as in "
            f"{Choice({'shape': [-1, 2, 3]})}, got {reprlib.repr(shape)}."
        )
    size, known = math.prod(stored), abs(math.prod(lengths))
    result = tuple(size // known if length == -1 else length for length in lengths)
    if math.prod(result) != size:
        raise ValueError(
            f"{name} has shape {stored}, which is {size:,} values, and shape {tuple(lengths)} needs "
            f"{'a multiple of ' * (-1 in lengths)}{known:,}. Check the lengths, and that {name} holds only gains."
        )
    old, new = _borders(stored), _borders(result)
    if all({*pair} <= old or {*pair} <= new for pair in pairwise(sorted(old | new))):
        return result, []
    return result, [
        f"shape {result} cuts across the rows of {name}, which has shape {stored}, so it may mix up the links. "
        "Values are taken row by row. List the lengths in the file's own order, and name them with axes."
    ]


def unfoldings(stored: tuple[int, ...], stations: int, users: int) -> list[Reading]:
    """Return each way to split the stored axes into draws of so many stations and users. Draws first is first."""
    lengths = {"draw": math.prod(stored) // (stations * users), "station": stations, "user": users}
    found = []
    for axes in permutations(DRAWS_FIRST):
        reading = Reading(axes, tuple(lengths[axis] for axis in axes))
        if 0 < math.prod(reading.shape) == math.prod(stored) and _borders(stored) < _borders(reading.shape):
            found.append(reading)
    return distinct(found)


def _borders(shape: Sequence[int]) -> set[int]:
    """Return the running products of the lengths. Splitting an axis adds one, and joining two removes one."""
    return set(accumulate(shape, operator.mul, initial=1))
