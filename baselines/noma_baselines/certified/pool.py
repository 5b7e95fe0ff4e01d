"""The open nodes, in a heap that yields the largest bound first."""

from typing import NamedTuple

import numpy as np

from noma_env.arrays import FloatArray, IntArray
from noma_env.compiled import leaf
from noma_env.physics import copy_into

MAX_BYTES = 2**28

# The entries of `Pool.tally`: the nodes open now, the slots ever used, and the nodes taken out.
OPEN, USED, TAKEN = range(3)


class Node(NamedTuple):
    """The α whose surpluses lie in a region, and whose optimal order agrees with a partial one."""

    region: FloatArray  # (6, B)
    order: IntArray  # (U + B,) a queue, then where each cell's settled users begin in it


class Pool(NamedTuple):
    """Room for N nodes."""

    region: FloatArray  # (N, 6, B)
    order: IntArray  # (N, U + B)
    bound: FloatArray  # (N,) nats
    heap: IntArray  # (N,) the slots of the open nodes, then the free ones
    tally: IntArray  # (3,)


def new_pool(stations: int, users: int, nodes: int) -> Pool:
    """Allocate room for `nodes`, or for as many as fit in `MAX_BYTES`. Pages are touched only when used."""
    nodes = min(nodes, MAX_BYTES // (8 * (7 * stations + users + 2)))
    return Pool(
        region=np.empty((nodes, 6, stations)),
        order=np.empty((nodes, users + stations), np.int64),
        bound=np.empty(nodes),
        heap=np.empty(nodes, np.int64),
        tally=np.zeros(3, np.int64),
    )


@leaf
def push(pool: Pool, node: Node, bound: float) -> int:
    """Store a copy of a node, and return its slot."""
    place = pool.tally[OPEN]
    pool.tally[OPEN] += 1
    if place == pool.tally[USED]:
        pool.heap[place] = place
        pool.tally[USED] += 1
    slot = pool.heap[place]
    while place and pool.bound[pool.heap[(place - 1) // 2]] < bound:
        pool.heap[place] = pool.heap[(place - 1) // 2]
        place = (place - 1) // 2
    pool.heap[place], pool.bound[slot] = slot, bound
    for i in range(len(node.region)):
        copy_into(node.region[i], pool.region[slot, i])
    copy_into(node.order, pool.order[slot])
    return slot


@leaf
def pop(pool: Pool, node: Node) -> float:
    """Move the node with the largest bound into `node`, and return that bound."""
    pool.tally[OPEN] -= 1
    pool.tally[TAKEN] += 1
    heap, size = pool.heap, pool.tally[OPEN]
    slot, last, place = heap[0], heap[size], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and pool.bound[heap[child + 1]] > pool.bound[heap[child]]:
            child += 1
        if pool.bound[heap[child]] <= pool.bound[last]:
            break
        heap[place], place = heap[child], child
    heap[place], heap[size] = last, slot
    for i in range(len(node.region)):
        copy_into(pool.region[slot, i], node.region[i])
    copy_into(pool.order[slot], node.order)
    return pool.bound[slot]
