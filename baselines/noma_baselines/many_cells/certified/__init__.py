"""The certified optimum of any number of cells, by branch and bound.

`docs/many-cells.md` outlines the method, `docs/bound.md` derives the bound, and `docs/objectives.md` widens it to
energy efficiency and weights.
"""

import numpy as np

from noma_baselines.many_cells.certified.pool import new_pool
from noma_baselines.many_cells.certified.search import branch_and_bound
from noma_baselines.many_cells.geometric.draw import load, new_draw, new_scratch, program_cells
from noma_baselines.many_cells.geometric.program import new_program
from noma_baselines.many_cells.local import local_alpha
from noma_baselines.objectives.terms import Terms
from noma_baselines.objectives.tolerance import Tolerance
from noma_env.model.physics import Cells
from noma_env.support.arrays import FloatArray, IntArray


def certify(
    gain: FloatArray, cells: Cells, terms: Terms | None, sequences: IntArray, tolerance: Tolerance, max_nodes: int
) -> tuple[FloatArray, FloatArray]:
    """Return each draw's best α found and a bound on its optimum, or ones and 0 where it is infeasible.

    Args:
        gain: `(draws, B, U)`, as `pack` gives it.
        cells: as `pack` gives it.
        terms: the objective, or None for the sum rate.
        sequences: the sum rate's fixed order as one sequence a draw, or an empty array to choose the best one.
        tolerance: the gap to prove, without the terms' scale.
        max_nodes: the most nodes to take for each draw.
    """
    assert terms is None or not terms.max_min, "This search bounds a sum of rates."
    draws, stations, users = gain.shape
    fixed, layers = sequences.size > 0, program_cells(cells, terms)
    alpha, bound = np.ones((draws, stations)) if fixed else local_alpha(gain, cells, terms), np.zeros(draws)
    draw, scratch = new_draw(stations, users, fixed, layers), new_scratch(stations, users)
    most_children = max(2, int(np.diff(cells.start).max()))
    pool = new_pool(stations, layers, users, 1 + (max_nodes + 1) * (most_children - 1))
    program = new_program(layers, layers + 3 * users if fixed else layers)  # A fixed order adds rows.
    for n in range(draws):
        if terms is not None:
            draw.weight[:] = terms.weight[n]
        sequence = sequences[n] if fixed else cells.member
        feasible, value = load(gain[n], cells, sequence, draw, terms, program, scratch, alpha[n])
        if feasible:
            bound[n] = branch_and_bound(
                cells,
                draw,
                terms,
                program,
                scratch,
                pool,
                tolerance.gap[n],
                tolerance.share,
                max_nodes,
                alpha[n],
                value,
            )
    return alpha, bound if terms is None else bound * terms.scale
