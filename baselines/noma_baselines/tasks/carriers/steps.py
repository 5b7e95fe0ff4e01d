"""Every way to fill the carriers one after another, and how many there are.

A *group* is a set of users who may share a carrier. A *state* is the set of users that the carriers so far have
taken. A *step* puts one group on the next carrier, and so leads from one state to another.
"""

import functools
import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from noma_env.support.arrays import BoolArray, IntArray


class Steps(NamedTuple):
    """The steps that some cells can take on one carrier. States are numbered from 0 after each carrier."""

    source: IntArray  # (steps,) the state before
    group: IntArray  # (steps,)
    target: IntArray  # (steps,) the state after
    targets: int  # how many states there are after


class Ways(NamedTuple):
    """The ways in which some cells can fill the carriers. There is one state at the start, and one at the end."""

    groups: BoolArray  # (groups, users) who is in each group, with the users listed cell by cell
    steps: tuple[Steps, ...]  # one for each carrier


def count_ways(users: int, carriers: int, limit: int) -> tuple[int, list[int]]:
    """Return how many groups one cell has, and how many steps on each carrier, without listing them."""
    groups = sum(math.comb(users, size) for size in _group_sizes(users, carriers, limit))
    steps = [
        sum(
            math.comb(users, taken) * math.comb(users - taken, size)
            for taken, size in _sizes(users, carriers, limit, k)
        )
        for k in range(carriers)
    ]
    return groups, steps


@functools.lru_cache(maxsize=4)
def ways_of(sizes: tuple[int, ...], carriers: int, limit: int) -> Ways:
    """Return the ways of some cells together, given how many users each has. No cells at all have one way."""
    if len(sizes) > 1:
        return functools.reduce(_joined, (_cell_ways(users, carriers, limit) for users in sizes))
    return _cell_ways(sum(sizes), carriers, limit)


def _cell_ways(users: int, carriers: int, limit: int) -> Ways:
    """Return one cell's ways. A set of users is held here as an integer, with one bit a user."""
    bits = [1 << user for user in range(users)]
    groups = np.sort(
        [sum(group) for size in _group_sizes(users, carriers, limit) for group in combinations(bits, size)]
    )
    states, steps = np.zeros(1, np.int64), []
    for k in range(carriers):
        sizes = _sizes(users, carriers, limit, k)
        moves = [
            (source, sum(group))
            for source, state in enumerate(states.tolist())
            for taken, size in sizes
            if taken == state.bit_count()
            for group in combinations([bit for bit in bits if not bit & state], size)
        ]
        source, group = np.array(moves).T.copy()
        states, target = np.unique(states[source] | group, return_inverse=True)
        steps.append(Steps(source, np.asarray(np.searchsorted(groups, group)), target, len(states)))
    return Ways(groups[:, None] & np.array(bits, np.int64) > 0, tuple(steps))


def _joined(first: Ways, second: Ways) -> Ways:
    """Return the ways of two sets of cells as one, whose groups, states and steps are pairs of theirs."""
    steps, sources = [], 1
    for one, other in zip(first.steps, second.steps, strict=True):
        source = np.add.outer(one.source * sources, other.source).ravel()
        group = np.add.outer(one.group * len(second.groups), other.group).ravel()
        target = np.add.outer(one.target * other.targets, other.target).ravel()
        steps.append(Steps(source, group, target, one.targets * other.targets))
        sources = other.targets
    return Ways(paired_groups(first, second), tuple(steps))


def paired_groups(first: Ways, second: Ways) -> BoolArray:
    """Return each group of the first cells beside each of the second, which vary fastest."""
    return np.hstack(
        (np.repeat(first.groups, len(second.groups), axis=0), np.tile(second.groups, (len(first.groups), 1)))
    )


def _group_sizes(users: int, carriers: int, limit: int) -> range:
    """Return the sizes of a group that leave no more users than the other carriers can hold."""
    return range(max(users - (carriers - 1) * limit, 0), min(users, limit) + 1)


def _sizes(users: int, carriers: int, limit: int, k: int) -> list[tuple[int, int]]:
    """Return each number of users that may be taken before carrier `k`, with each number that it may add."""
    return [
        (taken, size)
        for taken in range(min(users, k * limit) + 1)
        for size in range(max(users - taken - (carriers - 1 - k) * limit, 0), min(users - taken, limit) + 1)
    ]
