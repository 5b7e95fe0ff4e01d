"""The convex bound: each cell's rate is convex in z, so it lies under its secant. See `docs/bound.md`."""

import math

import numpy as np

from noma_baselines.many_cells.geometric.newton import newton_step
from noma_baselines.many_cells.geometric.program import (
    GeometricProgram,
    duality_gap,
    linearise,
    overdraft,
    place_cell,
    save_guess,
)
from noma_baselines.many_cells.geometric.region import Region
from noma_env.support.compiled import leaf

_STEPS = 40
_BARRIER = 0.003
_DOUBT = 0.25  # A solution is good enough to split on once its own error is under this share of what is at stake.
_MOST_FIRST_PRODUCT = 0.3  # of a limit's slack and its first price


@leaf
def relax(program: GeometricProgram, rows: int, region: Region, cutoff: float, accuracy: float) -> float:
    """Return a bound on the region's weighted rates less their cost, in nats.

    It stops once the bound is under `cutoff`, or it is clear that only a split can bring it there, which usually
    takes two or three steps. The relaxed solution is left as the region's guess, and the program is linearised
    there.
    """
    for b in range(len(region)):
        place_cell(program, rows, region, b, _BARRIER)
        draw_secant(program.cell[b], program.z[b])
        _pay_for_secant(program, rows, b)
    bound, progress = math.inf, 0.5
    for step in range(_STEPS):
        linearise(program, rows)
        latest, gap = dual_bound(program, rows)
        if not math.isfinite(latest):
            break
        bound, doubt = min(bound, latest), gap + 2 * overdraft(program, rows)
        if bound <= cutoff or doubt < accuracy or step == _STEPS - 1:
            break
        # A split removes only the secants' error. On a barely feasible draw the bound is high for another reason:
        # the prices have yet to grow, perhaps a millionfold, and only more steps help.
        if doubt < _DOUBT * (latest - cutoff) and doubt < _DOUBT * _overstatement(program):
            break
        if step == 0:
            _price_limits(program)
        progress = newton_step(program, rows, progress, 0.0)
    save_guess(program, region)
    return bound


@leaf
def dual_bound(program: GeometricProgram, rows: int) -> tuple[float, float]:
    """Return the bound that a linearised program proves, and how far it is above the current point's profit."""
    profit, gap = 0.0, duality_gap(program, rows)
    for b in range(len(program.cell)):
        cell = program.cell[b]
        profit += cell.weight * cell.line_base + cell.slope * program.z[b].value
        profit -= cell.cost * (program.x[b].exp - cell.negligible_alpha)
    return profit + gap, gap


@leaf
def draw_secant(cell: np.record, z: np.record) -> None:
    """Make a cell's line the secant of its rate between the limits of its z."""
    least_rate = math.log(cell.growth - cell.shift + z.exp_low)
    cell.line_slope = (math.log(cell.growth - cell.shift + z.exp_high) - least_rate) / (z.high - z.low)
    cell.line_base, cell.slope = least_rate - cell.line_slope * z.low, cell.weight * cell.line_slope


@leaf
def secant_error(cell: np.record, z: float, exp_z: float) -> float:
    """Return how far a cell's secant is above its rate at z, in nats and without its weight."""
    return cell.line_base + cell.line_slope * z - math.log(cell.growth - cell.shift + exp_z)


@leaf
def _pay_for_secant(program: GeometricProgram, rows: int, b: int) -> None:
    """Make cell `b`'s rows pay for as much of its secant as they can.

    exp(rate) is exp(z) + growth − shift. So wherever a row demands that sum, it can demand exp(line) instead. It
    then pays for the rate that the secant claims, and not for the lower one that z really gives.
    """
    rest = program.cell[b].growth - program.cell[b].shift
    per_rest = 1 / rest if rest > 0 else 0.0
    for r in range(rows):
        if program.row[r].owner == b:
            for j in range(len(program.cell) + 1):
                part = program.part[r, j]
                part.with_line = min(part.with_z, part.steady * per_rest)
                part.with_z -= part.with_line
                part.steady = max(part.steady - part.with_line * rest, 0.0)


@leaf
def _overstatement(program: GeometricProgram) -> float:
    """Return how far the weighted secants are above the rates at the current point, in nats."""
    total = 0.0
    for b in range(len(program.cell)):
        total += program.cell[b].weight * secant_error(program.cell[b], program.z[b].value, program.z[b].exp)
    return total


@leaf
def _price_limits(program: GeometricProgram) -> None:
    """Start each limit that a variable presses against at the price that holds it there."""
    for i in range(len(program.variable)):
        gradient = program.variable[i].gradient
        pair = program.upper_pair[i] if gradient > 0 else program.lower_pair[i]
        pair.price = max(pair.price, min(abs(gradient), _MOST_FIRST_PRODUCT / pair.slack))
