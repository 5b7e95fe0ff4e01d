"""The rows of a weighted sum rate, in which each user is a cell of the program. `docs/objectives.md` derives them.

Such a cell is called a *layer*. A station's layers are stacked by weight, with the heaviest user on top. The top
layer has the station's number and its α. The "α" of each other layer is the spare power that it and those below it
use. A layer's growth is its user's 2^min_rate, so its rate is that user's.

A user takes no surplus unless it is heavier than all who are decoded after it. The layer of any other is *closed*.
"""

import math

from noma_baselines.many_cells.geometric.program import NEGLIGIBLE, Program, place_cell
from noma_baselines.many_cells.geometric.region import Region
from noma_env.model.objectives.weighted import Runs, fill_weighted_targets
from noma_env.model.physics import Cells, linear_need, sort_cell
from noma_env.support.arrays import FloatArray, IntArray
from noma_env.support.compiled import leaf

_AWAKE = 0.1  # A climb starts each open layer with about this SINR or more, since it cannot leave a surplus of 0.


@leaf
def layer_at(cells: Cells, b: int, k: int) -> int:
    """Return the layer that comes at place `k` when each cell's users are listed by falling weight."""
    return b if k == cells.start[b] else cells.max_power.size + k - b - 1


@leaf
def load_layers(
    table: FloatArray, cells: Cells, weight: FloatArray, region: Region, b: int, program: Program
) -> None:
    """Turn cell `b`, as `load` has set it up, into its layers."""
    first, end, growth = cells.start[b], cells.start[b + 1], program.cell[b].growth
    for user in cells.member[first:end]:
        place = first
        for rival in cells.member[first:end]:
            place += weight[rival] > weight[user] or (weight[rival] == weight[user] and rival < user)
        program.cell[layer_at(cells, b, place)].user = user
    # Each layer's negligible α is a step above that of the layer below, and the step pays for its own surplus.
    step = min(program.cell[b].negligible_alpha, NEGLIGIBLE / region[b].surplus_high) / (end - first)
    for k in range(first, end):
        layer = layer_at(cells, b, k)
        user, greatest_floor = program.cell[layer].user, 0.0
        for j in range(len(table)):
            greatest_floor += table[j, user]
        cell = program.cell[layer]
        cell.growth, cell.weight, cell.cost = 1 + cells.target[user], weight[user], 0.0
        cell.negligible_surplus = step / (2 + growth * greatest_floor)
        if k > first:
            cell.negligible_alpha = (end - k) * step
            region[layer].alpha_low = region[layer].surplus_low = 0.0
    open_layers(table, cells, region, b, program)


@leaf
def open_layers(table: FloatArray, cells: Cells, region: Region, b: int, program: Program) -> None:
    """Give each layer of cell `b` the limit on its surplus that holds in every order."""
    for k in range(cells.start[b], cells.start[b + 1]):
        region[layer_at(cells, b, k)].surplus_high = (
            1 / table[len(table) - 1, program.cell[layer_at(cells, b, k)].user]
        )


@leaf
def close_layers(
    cells: Cells,
    weight: FloatArray,
    sequence: IntArray,
    first_settled: int,
    region: Region,
    b: int,
    program: Program,
) -> bool:
    """Close the layers that cell `b`'s settled users rule out, and return whether the region can still be met."""
    possible = True
    for k in range(cells.start[b], cells.start[b + 1]):
        user, heaviest_later, i = program.cell[layer_at(cells, b, k)].user, 0.0, cells.start[b + 1] - 1
        while i >= first_settled and sequence[i] != user:
            heaviest_later, i = max(heaviest_later, weight[sequence[i]]), i - 1
        if weight[user] <= heaviest_later:
            possible &= close_layer(region, layer_at(cells, b, k))
    return possible


@leaf
def close_layer(region: Region, layer: int) -> bool:
    """Allow a layer no surplus, and return whether the region can still be met."""
    region[layer].surplus_high = 0.0
    return region[layer].surplus_low == 0


@leaf
def least_need(floor: FloatArray, cells: Cells, sequence: IntArray, b: int, first_settled: int) -> float:
    """Return cell `b`'s least need over the orders of its unsettled users, and leave that order in `sequence`.

    The users of `sequence` from `first_settled` on are settled. Unlike `cell_need` this takes each user at its own
    floor. That is exact where the order is optimal, and linear in `floor` for each order.
    """
    sort_cell(floor, sequence, cells.start[b], first_settled)
    return linear_need(floor, cells.target, sequence, cells.start[b], cells.start[b + 1])


@leaf
def least_toll(
    floor: FloatArray, cells: Cells, sequence: IntArray, b: int, first_settled: int, user: int, faced: FloatArray
) -> float:
    """Return the least α that a unit of a user's surplus takes, over the orders of the cell's unsettled users.

    The surplus faces the user's own floor and the later users' power, and the earlier users must all outshout it.
    """
    passed = False
    for k in range(cells.start[b + 1] - 1, cells.start[b] - 1, -1):
        other = sequence[k]
        if passed:
            faced[other] = floor[user]
        else:
            faced[other] = floor[other] if k >= first_settled else min(floor[other], floor[user])
        passed |= other == user and k >= first_settled
    return (floor[user] + least_need(faced, cells, sequence, b, first_settled)) / (1 + cells.target[user])


@leaf
def fill_layers(
    table: FloatArray,
    cells: Cells,
    sequence: IntArray,
    first_settled: int,
    region: Region,
    b: int,
    program: Program,
    faced: FloatArray,
) -> None:
    """Give the rows of cell `b`'s layers the least coefficients of the orders left. Closed ones are passed over."""
    stations, layers, below = len(table) - 1, len(region), b  # `below` is `b` until an open layer is found.
    for k in range(cells.start[b + 1] - 1, cells.start[b] - 1, -1):
        user, layer = program.cell[layer_at(cells, b, k)].user, layer_at(cells, b, k)
        need, head = program.need[layer], program.head[layer]
        for j in range(layers + 1):
            need[j] = head[j] = 0.0
        for j in range(stations + 1):
            column = j if j < stations else layers  # The noise stays last.
            head[column] = least_toll(table[j], cells, sequence, b, first_settled, user, faced)
            if layer == b:
                need[column] = least_need(table[j], cells, sequence, b, first_settled)
        if layer == b or region[layer].surplus_high > 0:
            if below != b:
                need[below], head[below] = 1.0, 1 / program.cell[layer].growth
            below = layer


@leaf
def order_error(
    floor: FloatArray,
    cells: Cells,
    sequence: IntArray,
    first_settled: int,
    region: Region,
    b: int,
    program: Program,
    faced: FloatArray,
) -> float:
    """Return how many nats the region's guess, whose floors these are, owes to cell `b`'s order being unsettled."""
    error = below = 0.0
    for k in range(cells.start[b + 1] - 1, cells.start[b] - 1, -1):
        user, layer = program.cell[layer_at(cells, b, k)].user, layer_at(cells, b, k)
        own = region[layer]
        if layer == b or own.surplus_high > 0:
            toll = least_toll(floor, cells, sequence, b, first_settled, user, faced)
            demand = below + own.surplus * (toll + below / program.cell[layer].growth)
            if layer == b:
                demand += least_need(floor, cells, sequence, b, first_settled)
            error += own.price * max(math.log(demand / own.alpha) - program.row[layer].excess, 0.0)
            below = own.alpha
    return error


@leaf
def restart_layers(
    table: FloatArray,
    floor: FloatArray,
    cells: Cells,
    weight: FloatArray,
    sequence: IntArray,
    region: Region,
    b: int,
    program: Program,
    barrier: float,
    runs: Runs,
    sinr: FloatArray,
) -> None:
    """Write the rows of cell `b` under `sequence`, and start its layers near its best split at the guess."""
    first, layers, alpha = cells.start[b], len(region), region[b].alpha
    open_layers(table, cells, region, b, program)
    close_layers(cells, weight, sequence, first, region, b, program)
    fill_layers(table, cells, sequence, first, region, b, program, sinr)
    fill_weighted_targets(floor, cells, sequence, b, alpha, weight, runs, sinr)
    for k in range(cells.start[b + 1] - 1, first - 1, -1):
        user, layer = program.cell[layer_at(cells, b, k)].user, layer_at(cells, b, k)
        own, need, head = region[layer], program.need[layer], program.head[layer]
        surplus = max(sinr[user] - cells.target[user], _AWAKE * min(alpha / floor[user], 1.0))
        own.surplus = min(surplus, own.surplus_high)
        own.price = weight[user] if own.surplus > 0 else 0.0
        if layer != b:
            own.alpha = own.surplus * head[layers]
            for j in range(layers):
                own.alpha += (need[j] + own.surplus * head[j]) * region[j].alpha
            own.alpha = min(own.alpha, alpha)
        place_cell(program, layers, region, layer, barrier)
