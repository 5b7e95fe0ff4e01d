"""The JSPA problem as a compact model for SCIP, the general global solver that `certified.py` is timed against.

It gets what the certified solver has: the closed form inside each cell, logarithmic variables that make
every constraint convex, and bounds from the minimum-power point. Binaries choose the decoding order.
"""

import math
import time
from typing import NamedTuple

import numpy as np
from pyscipopt import Model, exp, log, quicksum

from noma_baselines import solve
from noma_env import Network


class Result(NamedTuple):
    """What SCIP found, in bit/s/Hz, and the CPU seconds that it took without building the model."""

    alpha: np.ndarray
    upper_bound: float
    closed: bool
    seconds: float


def solve_with_scip(network: Network, tolerance: float, limit_s: float) -> Result:
    """Solve one feasible network whose users all have the same positive minimum rate."""
    model, log_alpha = _build(network)
    model.hideOutput()
    model.setParams({"limits/absgap": tolerance, "limits/time": limit_s, "timing/clocktype": 1})
    start = time.process_time()
    model.optimize()
    seconds = min(time.process_time() - start, limit_s)
    alpha = np.exp([model.getVal(x) if model.getNSols() else 0.0 for x in log_alpha])
    return Result(np.minimum(alpha, 1), model.getDualbound(), model.getStatus() in ("optimal", "gaplimit"), seconds)


def _build(network: Network) -> tuple[Model, list]:
    rate, least = network.min_rate[0], solve(network, "min-power")
    if rate <= 0 or (network.min_rate != rate).any() or not least.feasible:
        raise ValueError("The SCIP model needs a feasible network with one positive min_rate for all users.")
    target, users = 2**rate - 1, np.arange(network.num_users)
    heard = network.gain * network.max_power[:, None]
    cross, noise = heard / heard[network.cell, users], network.noise / heard[network.cell, users]
    cross[network.cell, users] = 0
    low, high = np.log(least.alpha @ cross + noise), np.log(cross.sum(axis=0) + noise)

    model = Model()
    log_alpha = [model.addVar(lb=math.log(alpha), ub=0) for alpha in least.alpha]
    log_floor = [model.addVar(lb=low[u], ub=high[u]) for u in users]
    for u, floor in enumerate(log_floor):
        terms = (exp(x - floor + math.log(c)) for x, c in zip(log_alpha, cross[:, u], strict=True) if c > 0)
        model.addCons(quicksum(terms) + exp(math.log(noise[u]) - floor) <= 1)
    head_rates = []
    for b, x in enumerate(log_alpha):
        members = np.flatnonzero(network.cell == b)
        floors = _sorted(model, [log_floor[u] for u in members], low[members], high[members])
        log_sinr = model.addVar(lb=math.log(target), ub=-low[members].min())
        sinrs = [math.log(target)] * (len(members) - 1) + [log_sinr]
        shares = (exp(sinrs[k] + k * rate * math.log(2) + floor - x) for k, floor in enumerate(floors))
        model.addCons(quicksum(shares) <= 1)
        head_rates.append(model.addVar())
        model.addCons(head_rates[-1] * math.log(2) <= log(1 + exp(log_sinr)))
    model.setObjective(quicksum(head_rates) + rate * (network.num_users - network.num_cells), "maximize")
    return model, log_alpha


def _sorted(model: Model, floors: list, low: np.ndarray, high: np.ndarray) -> list:
    """Return a variable for each decoding position, at least the floor of the user that binaries put there."""
    size = range(len(floors))
    lows, highs = np.sort(low)[::-1], np.sort(high)[::-1]
    placed = [model.addVar(lb=lows[k], ub=highs[k]) for k in size]
    puts = [[model.addVar(vtype="B") for _ in size] for _ in size]
    for k in size:
        model.addCons(quicksum(puts[k]) == 1)
        model.addCons(quicksum(row[k] for row in puts) == 1)
        for u in size:
            model.addCons(placed[k] >= floors[u] - (high[u] - lows[k]) * (1 - puts[u][k]) * (high[u] > lows[k]))
    model.addCons(quicksum(placed) >= quicksum(floors))  # It is implied, and tightens the relaxation.
    return placed
