"""The open nodes, in a heap that yields the largest bound first."""

from typing import NamedTuple

import numpy as np

from noma_env.arrays import FloatArray, IntArray
from noma_env.compiled import leaf
from noma_env.physics import copy_into

MAX_BYTES = 2**29

# The entries of `Pool.count`: nodes open now, slots ever used, and nodes taken out.
OPEN, USED, TAKEN = range(3)


class Pool(NamedTuple):
    """Room for N nodes."""

    region: FloatArray  # (N, 7, B)
    order: IntArray  # (N, U + B) each node's queue, then where each cell's settled users begin
    bound: FloatArray  # (N,) nats
    heap: IntArray  # (N,) the slots of the open nodes, then the free ones
    count: IntArray  # (3,)


def new_pool(stations: int, users: int, nodes: int) -> Pool:
    """Allocate room for `nodes`, or for as many as fit in `MAX_BYTES`. Pages are touched only when used."""
    nodes = min(nodes, MAX_BYTES // (8 * (8 * stations + users + 2)))
    return Pool(
        np.empty((nodes, 7, stations)),
        np.empty((nodes, users + stations), np.int64),
        np.empty(nodes),
        np.empty(nodes, np.int64),
        np.zeros(3, np.int64),
    )


@leaf
def push(pool: Pool, region: FloatArray, order: IntArray, bound: float) -> int:
    """Store a copy of a node, and return its slot."""
    place = pool.count[OPEN]
    pool.count[OPEN] += 1
    if place == pool.count[USED]:
        pool.heap[place] = place
        pool.count[USED] += 1
    slot = pool.heap[place]
    while place and pool.bound[pool.heap[(place - 1) // 2]] < bound:
        pool.heap[place] = pool.heap[(place - 1) // 2]
        place = (place - 1) // 2
    pool.heap[place], pool.bound[slot] = slot, bound
    for i in range(len(region)):
        copy_into(region[i], pool.region[slot, i])
    copy_into(order, pool.order[slot])
    return slot


@leaf
def pop(pool: Pool, region: FloatArray, order: IntArray) -> float:
    """Move the node with the largest bound into `region` and `order`, and return that bound."""
    pool.count[OPEN] -= 1
    pool.count[TAKEN] += 1
    heap, size = pool.heap, pool.count[OPEN]
    slot, last, place = heap[0], heap[size], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and pool.bound[heap[child + 1]] > pool.bound[heap[child]]:
            child += 1
        if pool.bound[heap[child]] <= pool.bound[last]:
            break
        heap[place], place = heap[child], child
    heap[place], heap[size] = last, slot
    for i in range(len(region)):
        copy_into(pool.region[slot, i], region[i])
    copy_into(pool.order[slot], order)
    return pool.bound[slot]
