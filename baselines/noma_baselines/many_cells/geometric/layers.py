"""The weighted sum rate as a geometric program. `docs/objectives.md` derives it, under "Weights in many cells".

Under the sum rate only a cell's head passes its minimum rate, so the program has one surplus for each station.
Under weights any user may, so each user gets an entry of its own in `program.cell`, called a *layer*. Elsewhere in
this file a cell is a station's. A station's layers are ranked by falling weight, from rank 0 on top.
The layer of rank m has the weighted rate w_m · ln(γ_m + s_m), and

    q_m ≥ q_below + s_m · (τ_m + q_below / γ_m)    (+ N for rank 0)                  (8)

| Symbol | Is | In the code |
| --- | --- | --- |
| w_m | the user's weight | `program.cell[layer].weight` |
| γ_m | 2^min_rate | `program.cell[layer].growth` |
| s_m | the user's surplus, 2^rate − γ_m | `region[layer].surplus` |
| q_0 | the station's α | `region[b].alpha` |
| q_m | the α beyond the need that ranks m and below use | `region[layer].alpha` |
| q_below | q of the next open layer down, or 0 if there is none | |
| N | the cell's need | `least_need` |
| τ_m | the marginal power: the α that a unit of s_m takes | `least_marginal_power` |

That page counts the ranks from 1. N and τ are affine in the stations' α, so (8) has the form of a row of the
program, α ≥ need + surplus · head, with q in the place of α.

A user takes no surplus unless it is heavier than all who are decoded after it. Where it surely is not, its layer is
*closed*: its surplus is held at 0, and the rows pass over it. Any other layer is *open*.
"""

import math

from noma_baselines.many_cells.geometric.program import NEGLIGIBLE, GeometricProgram, place_cell
from noma_baselines.many_cells.geometric.region import Region
from noma_baselines.many_cells.geometric.unsettled import least_marginal_power, least_need
from noma_env.model.objectives.weighted import Runs, fill_weighted_targets
from noma_env.model.physics import Cells
from noma_env.support.arrays import FloatArray, IntArray
from noma_env.support.compiled import leaf

_LEAST_START = 0.1  # A climb cannot leave a surplus of 0, so it starts an open layer at about this SINR or more.


@leaf
def layer_count(cells: Cells, b: int) -> int:
    """Return how many layers station `b` has, which is one for each of its users."""
    return cells.start[b + 1] - cells.start[b]


@leaf
def layer_at(cells: Cells, b: int, rank: int) -> int:
    """Return the place in the program of station `b`'s layer of that rank.

    The top layers come first, each at its station's number. With two stations of three users, the places are
    0, 2, 3 for the first station, and 1, 4, 5 for the second.
    """
    lower_layers_before = cells.start[b] - b
    return b if rank == 0 else cells.max_power.size + lower_layers_before + rank - 1


@leaf
def load_layers(
    table: FloatArray, cells: Cells, weight: FloatArray, region: Region, b: int, program: GeometricProgram
) -> None:
    """Turn cell `b`, as `load` has set it up for the sum rate, into its layers."""
    count, station_growth = layer_count(cells, b), program.cell[b].growth
    # Each layer's negligible q is a step above that of the layer below, and the step pays for its own surplus.
    step = min(program.cell[b].negligible_alpha, NEGLIGIBLE / region[b].surplus_high) / count
    for user in cells.member[cells.start[b] : cells.start[b + 1]]:
        rank, greatest_floor = _rank(cells, weight, b, user), 0.0
        for j in range(len(table)):
            greatest_floor += table[j, user]
        layer = layer_at(cells, b, rank)
        cell = program.cell[layer]
        cell.user, cell.growth, cell.weight, cell.cost = user, 1 + cells.target[user], weight[user], 0.0
        cell.negligible_surplus = step / (2 + station_growth * greatest_floor)
        if rank > 0:
            cell.negligible_alpha = (count - rank) * step
            region[layer].alpha_low = region[layer].surplus_low = 0.0
    open_layers(table, cells, region, b, program)


@leaf
def _rank(cells: Cells, weight: FloatArray, b: int, user: int) -> int:
    """Return how many of cell `b`'s users are heavier than this one. Ties go by user index."""
    rank = 0
    for rival in cells.member[cells.start[b] : cells.start[b + 1]]:
        rank += weight[rival] > weight[user] or (weight[rival] == weight[user] and rival < user)
    return rank


@leaf
def open_layers(table: FloatArray, cells: Cells, region: Region, b: int, program: GeometricProgram) -> None:
    """Open all of station `b`'s layers. In any order, a surplus is at most its user's SNR at full power."""
    noise = table[len(table) - 1]
    for rank in range(layer_count(cells, b)):
        layer = layer_at(cells, b, rank)
        region[layer].surplus_high = 1 / noise[program.cell[layer].user]


@leaf
def close_layers(
    cells: Cells,
    weight: FloatArray,
    sequence: IntArray,
    first_settled: int,
    region: Region,
    b: int,
    program: GeometricProgram,
) -> bool:
    """Close each layer whose user precedes a settled one that is as heavy. Return whether the region can be met."""
    possible = True
    for rank in range(layer_count(cells, b)):
        layer = layer_at(cells, b, rank)
        user, heaviest_later = program.cell[layer].user, 0.0
        for k in range(cells.start[b + 1] - 1, first_settled - 1, -1):
            if sequence[k] == user:
                break
            heaviest_later = max(heaviest_later, weight[sequence[k]])
        if weight[user] <= heaviest_later:
            possible &= close_layer(region, layer)
    return possible


@leaf
def close_layer(region: Region, layer: int) -> bool:
    """Allow a layer no surplus, and return whether the region can still be met."""
    region[layer].surplus_high = 0.0
    return region[layer].surplus_low == 0


@leaf
def fill_layers(
    table: FloatArray,
    cells: Cells,
    sequence: IntArray,
    first_settled: int,
    region: Region,
    b: int,
    program: GeometricProgram,
    per_user: FloatArray,
) -> None:
    """Write (8) as the rows of station `b`'s layers, with the least coefficients of the orders left.

    | Coefficient of | In `need` | In `head` |
    | --- | --- | --- |
    | each station's α, and the constant | that of N for rank 0, and else 0 | that of τ_m |
    | q_below | 1 | 1 / γ_m |

    `per_user` is working space.
    """
    stations, layers, below = len(table) - 1, len(region), -1  # No open layer has been passed yet.
    for rank in range(layer_count(cells, b) - 1, -1, -1):
        layer = layer_at(cells, b, rank)
        cell, need, head = program.cell[layer], program.need[layer], program.head[layer]
        for j in range(layers + 1):
            need[j] = head[j] = 0.0
        for j in range(stations + 1):
            column = j if j < stations else layers  # The constant, which is the noise's, stays last.
            head[column] = least_marginal_power(table[j], cells, sequence, b, first_settled, cell.user, per_user)
            if rank == 0:
                need[column] = least_need(table[j], cells, sequence, b, first_settled)
        if rank == 0 or region[layer].surplus_high > 0:  # The top row holds the need, so it is never passed over.
            if below >= 0:
                need[below], head[below] = 1.0, 1 / cell.growth
            below = layer


@leaf
def order_error(
    floor: FloatArray,
    cells: Cells,
    sequence: IntArray,
    first_settled: int,
    region: Region,
    b: int,
    program: GeometricProgram,
    per_user: FloatArray,
) -> float:
    """Return how many nats the region's guess, whose floors these are, owes to cell `b`'s order being unsettled.

    A row takes each coefficient from whichever order suits it, so it demands less than (8) does at these floors.
    The error is Σ price · ln(what (8) demands / what the row demands). `per_user` is working space.
    """
    error = q_below = 0.0
    for rank in range(layer_count(cells, b) - 1, -1, -1):
        layer = layer_at(cells, b, rank)
        cell, guess = program.cell[layer], region[layer]
        if rank == 0 or guess.surplus_high > 0:
            marginal_power = least_marginal_power(floor, cells, sequence, b, first_settled, cell.user, per_user)
            demand = q_below + guess.surplus * (marginal_power + q_below / cell.growth)
            if rank == 0:
                demand += least_need(floor, cells, sequence, b, first_settled)
            error += guess.price * max(math.log(demand / guess.alpha) - program.row[layer].excess, 0.0)
            q_below = guess.alpha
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
    program: GeometricProgram,
    barrier: float,
    runs: Runs,
    per_user: FloatArray,
) -> None:
    """Write station `b`'s rows for the whole order in `sequence`, and start a climb near its best split.

    `floor` holds the floors at the region's guess. `runs` and `per_user` are working space.
    """
    all_settled, layers, alpha = cells.start[b], len(region), region[b].alpha
    open_layers(table, cells, region, b, program)
    close_layers(cells, weight, sequence, all_settled, region, b, program)
    fill_layers(table, cells, sequence, all_settled, region, b, program, per_user)
    best_sinr = per_user
    fill_weighted_targets(floor, cells, sequence, b, alpha, weight, runs, best_sinr)
    for rank in range(layer_count(cells, b) - 1, -1, -1):  # From the bottom, since each q rests on the one below.
        layer = layer_at(cells, b, rank)
        user, guess = program.cell[layer].user, region[layer]
        surplus = max(best_sinr[user] - cells.target[user], _LEAST_START * min(alpha / floor[user], 1.0))
        guess.surplus = min(surplus, guess.surplus_high)
        guess.price = weight[user] if guess.surplus > 0 else 0.0
        if rank > 0:  # Take the q at which (8) is an equality.
            need, head = program.need[layer], program.head[layer]
            guess.alpha = guess.surplus * head[layers]
            for j in range(layers):
                guess.alpha += (need[j] + guess.surplus * head[j]) * region[j].alpha
            guess.alpha = min(guess.alpha, alpha)
        place_cell(program, layers, region, layer, barrier)
