"""The certified optimum of three or more cells, by branch and bound."""

import numpy as np
from numpy.typing import ArrayLike

from noma_baselines.ascent import load, new_draw, offer
from noma_baselines.certified.pool import OPEN, TAKEN, new_pool, push
from noma_baselines.certified.search import NATS, explore
from noma_baselines.geometric import ALPHA, PRICE, SURPLUS, SURPLUS_HIGH, new_program
from noma_baselines.local import local_alpha
from noma_baselines.solution import GAP_OPEN, OPTIMAL, Solution, solution_of
from noma_env import Network, allocate
from noma_env.arrays import IntArray
from noma_env.network import pack

P = np.array([0.03, 0.5, 0.3, 0.1, 0.4, 2, 0.05, 0.5, 1.0, 0, 0, 0, 0])
stat = np.zeros(8, np.int64)
taken = []


def certify(network: Network, order: ArrayLike | None, queues: IntArray, tolerance: float, max_nodes: int) -> Solution:
    """Return the best α found for each draw, and a bound on the optimum. Empty `queues` leave the order free."""
    gain, cells = pack(network)
    draws, stations, users = gain.shape
    fixed, aim = queues.size > 0, 0.99 * tolerance
    alpha = np.ones((draws, stations)) if fixed else local_alpha(gain, cells)
    draw, program = new_draw(stations, users), new_program(stations, stations * (4 if fixed else 1))
    pool, bound = new_pool(stations, users, (max_nodes + 2) * users), np.zeros(draws)
    for n in range(draws):
        if not load(gain[n], cells, fixed, queues[n] if fixed else cells.member, draw, program):
            continue
        record = offer(cells, fixed, draw, alpha[n], alpha[n], -1.0)
        node = np.concatenate((draw.queue, cells.start[:-1] if fixed else cells.start[1:]))
        draw.region[ALPHA], draw.region[SURPLUS], draw.region[PRICE] = alpha[n], 1.0, 1.0
        pool.count[:] = 0
        push(pool, draw.region, node, np.log(program.growth + draw.region[SURPLUS_HIGH]).sum())
        record = explore(cells, fixed, draw, program, pool, node, aim, max_nodes, alpha[n], record, P, stat)
        taken.append(pool.count[TAKEN])
        bound[n] = max(record + aim, pool.bound[pool.heap[0]] / NATS if pool.count[OPEN] else 0)
    result = allocate(network, alpha, order=order)
    bound = np.maximum(bound, result.sum_rate)
    return solution_of(result, np.where(bound - result.sum_rate <= tolerance, OPTIMAL, GAP_OPEN), bound)
