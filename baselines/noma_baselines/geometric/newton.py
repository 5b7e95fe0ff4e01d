"""One step of a primal-dual interior-point method, which may start outside the rows."""

import math

from noma_baselines.geometric.program import Program
from noma_env.arrays import FloatArray
from noma_env.compiled import leaf

_LONGEST_MOVE = 4.0  # nats. Newton's model of an exponential holds no further.
_STAY_INSIDE = 1.01  # A step goes at most 1 / 1.01 of the way to a limit.


@leaf
def complementarity(program: Program, rows: int) -> float:
    """Return the mean product of slack and price, which is 0 at the solution."""
    count, total = 4 * len(program.head) + rows, 0.0
    for k in range(count):
        total += program.slack[0, k] * program.price[0, k]
    return total / count


@leaf
def newton_step(program: Program, rows: int, progress: float, least_barrier: float) -> float:
    """Step from a linearised point, and return the share of the full step taken: the next `progress`.

    The step aims for each slack times its price to equal a barrier, which falls faster after a full step.
    """
    size, slack, price = len(program.head), program.slack, program.price
    barrier = max(complementarity(program, rows) * (0.1 + 0.4 * (1 - progress) * (1 - progress)), least_barrier)
    _assemble(program, rows, barrier)
    _eliminate(program.matrix)
    primal = dual = 1.0  # the factors by which the step is cut
    for i in range(2 * size):
        move = program.matrix[i, size + 1]
        slack[1, i], slack[1, 2 * size + i] = move, -move
        primal = max(primal, abs(move) / _LONGEST_MOVE)
    for r in range(rows):
        b = program.owner[r]
        excess = program.excess[r] - slack[1, b] + program.share[r, size] * slack[1, size + b]
        for j in range(size):
            excess += program.share[r, j] * slack[1, j]
        slack[1, 4 * size + r] = -excess - slack[0, 4 * size + r]
    for k in range(4 * size + rows):
        inverse = 1 / slack[0, k]
        price[1, k] = (barrier - price[0, k] * slack[1, k]) * inverse - price[0, k]
        primal = max(primal, -_STAY_INSIDE * slack[1, k] * inverse)
        dual = max(dual, -_STAY_INSIDE * price[1, k] / price[0, k])
    for k in range(4 * size + rows):
        slack[0, k] += slack[1, k] / primal
        price[0, k] += price[1, k] / dual
    for i in range(2 * size):
        program.point[i] += slack[1, i] / primal
        program.power[i] = math.exp(program.point[i])
    return 1 / max(primal, dual)


@leaf
def _assemble(program: Program, rows: int, barrier: float) -> None:
    """Write the lower triangle of the Newton system. A row has only its owner's z, so z's block is diagonal.

    Each row adds price · its Hessian + price / slack · the outer product of its gradient.
    """
    size, matrix, share, slack, price = (
        len(program.head),
        program.matrix,
        program.share,
        program.slack,
        program.price,
    )
    for i in range(2 * size):
        for j in range(size):
            matrix[i, j] = 0.0
        below, above = 1 / slack[0, i], 1 / slack[0, 2 * size + i]
        matrix[i, size] = price[0, i] * below + price[0, 2 * size + i] * above
        matrix[i, size + 1] = program.gradient[i] + barrier * (below - above)
    for r in range(rows):
        b, k = program.owner[r], 4 * size + r
        z, own, stiffness = size + b, share[r, size], price[0, k] / slack[0, k]
        pull, floor = barrier / slack[0, k] + stiffness * program.excess[r], program.head[b, size]
        for j in range(size):
            floor += program.head[b, j] * program.power[j]
        for i in range(size):
            outer = (stiffness - price[0, k]) * share[r, i]
            for j in range(i + 1):
                matrix[i, j] += outer * share[r, j]
            matrix[max(i, b), min(i, b)] -= stiffness * share[r, i]
            matrix[z, i] += own * (outer + price[0, k] / floor * program.head[b, i] * program.power[i])
            matrix[i, size] += price[0, k] * share[r, i]
            matrix[i, size + 1] -= pull * share[r, i]
        matrix[b, size] += stiffness
        matrix[b, size + 1] += pull
        matrix[z, b] -= stiffness * own
        matrix[z, size] += own * (price[0, k] + (stiffness - price[0, k]) * own)
        matrix[z, size + 1] -= pull * own


@leaf
def _eliminate(matrix: FloatArray) -> None:
    """Solve the Newton system in place, from the last variable to the first and back."""
    size = len(matrix) // 2
    for k in range(2 * size - 1, -1, -1):
        pivot = matrix[k, size] + (matrix[k, k] if k < size else 0.0)
        matrix[k, size] = inverse = 1 / max(pivot, 1e-14 * matrix[k, size])  # Rounding can cancel a pivot.
        for i in range(min(k, size)):
            factor = matrix[k, i] * inverse
            for j in range(i + 1):
                matrix[i, j] -= factor * matrix[k, j]
            matrix[i, size + 1] -= factor * matrix[k, size + 1]
    for k in range(2 * size):
        total = matrix[k, size + 1]
        for i in range(min(k, size)):
            total -= matrix[k, i] * matrix[i, size + 1]
        matrix[k, size + 1] = total * matrix[k, size]
