"""Climbing from one α to a local optimum."""

from noma_baselines.geometric.draw import Draw, fill_row, lacks_row, offer
from noma_baselines.geometric.newton import complementarity, newton_step
from noma_baselines.geometric.program import (
    ALPHA,
    PRICE,
    SURPLUS,
    Program,
    duality_gap,
    linearise,
    overdraft,
    place_cell,
    save_guess,
)
from noma_env.arrays import FloatArray
from noma_env.compiled import kernel, leaf
from noma_env.physics import Cells, cell_need, fill_floors, sort_cell

_STEPS = 60


@kernel
def ascend(
    cells: Cells,
    fixed: bool,
    draw: Draw,
    program: Program,
    barrier: float,
    accuracy: float,
    best: FloatArray,
    record: float,
) -> float:
    """Climb from the α in `draw.region` to within about `accuracy` nats of a local optimum, and `offer` it.

    Each Newton step takes the tangents of the cells' rates as its slopes. A large first `barrier` lets
    the climb stray further from its start.
    """
    region, size = draw.region, best.size
    rows, progress = size, 0.0
    for step in range(_STEPS):
        fill_floors(draw.table, region[ALPHA], draw.floor)
        settled = step > 0
        for b in range(size):
            row = b if (not fixed and _sort_anew(cells, draw, b)) or step == 0 else -1
            if step == 0:
                _guess_surplus(cells, draw, b)
            elif fixed and lacks_row(cells, draw, region, b, program, rows):
                row, rows = rows, rows + 1
            if row >= 0:
                fill_row(cells, draw, b, program, row)
                place_cell(program, rows, region, b, barrier)
                settled = False
            program.slope[b] = 1 / (1 + (program.growth[b] - program.shift[b]) / program.power[size + b])
        linearise(program, rows)
        if settled and not duality_gap(program, rows) + 2 * overdraft(program, rows) > accuracy:
            break
        progress = newton_step(program, rows, progress, 0.02 * accuracy / size)
        barrier = complementarity(program, rows)
        save_guess(program, region)
    return offer(cells, fixed, draw, region[ALPHA], best, record)


@leaf
def _sort_anew(cells: Cells, draw: Draw, b: int) -> bool:
    """Sort cell `b` and return whether it was out of order. The new order only loosens the cell's row."""
    for k in range(cells.start[b] + 1, cells.start[b + 1]):
        if draw.floor[draw.queue[k - 1]] < draw.floor[draw.queue[k]]:
            sort_cell(draw.floor, draw.queue, cells.start[b], cells.start[b + 1])
            return True
    return False


@leaf
def _guess_surplus(cells: Cells, draw: Draw, b: int) -> None:
    end = cells.start[b + 1]
    spare = draw.region[ALPHA, b] - cell_need(draw.floor, cells.target, draw.queue, cells.start[b], end)
    draw.region[SURPLUS, b], draw.region[PRICE, b] = max(spare, 0.0) / draw.floor[draw.queue[end - 1]], 1.0
