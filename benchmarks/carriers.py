"""How well and how fast the solvers for several carriers work: the figures of docs/carriers.md.

Times are processor time, after compilation. Infeasible draws count, with a sum rate of 0.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from measuring import MANY_CELLS, SEED, Run, Table, run_parts, timed, timed_solve

from noma_baselines import solve
from noma_baselines.tasks.carriers.combining import best_assignment
from noma_baselines.tasks.carriers.local import search
from noma_baselines.tasks.carriers.optimum import jspa_is_affordable
from noma_env import MultiCarrierNetwork, make_scenario

CLIMBS = ("local", "swap-matching")
RULES = ("strongest-gain", "near-far", "random")

# The rows of `local`: preset, cells, users a cell, carriers, minimum rate and draws.
LOCAL_CASES = (
    ("paper", 2, 4, 2, 0.5, 2000),
    ("paper", 2, 4, 4, 0.5, 2000),
    ("paper", 2, 6, 3, 0.5, 2000),
    ("paper", 2, 8, 4, 0.25, 500),
    ("paper", 2, 8, 4, 0.5, 500),
    ("paper", 2, 12, 6, 0.25, 40),
    ("hetnet", 3, 4, 2, 0.25, 100),
    ("hex", 3, 4, 2, 0.25, 100),
    ("hex", 3, 6, 3, 0.25, 20),
    ("hex", 7, 2, 2, 0.25, 20),
)


def draws_of(name: str, users: int, carriers: int, draws: int, **settings: Any) -> MultiCarrierNetwork:
    """Return draws of a preset, with this many users in each cell."""
    return make_scenario(name, users=users, carriers=carriers, **settings).sample(draws, seed=SEED)


def methods(run: Run) -> None:
    """Each method's mean sum rate with its standard error, its outage and its time, on paper."""
    table = Table("Method", "Users a cell", "Carriers", "Mean sum rate", "Outage", "µs a draw", first_width=14)
    for users, carriers in ((4, 2), (4, 4), (6, 3)):
        batch = draws_of("paper", users, carriers, run.size(10_000, 2), min_rate=0.5)
        for method in ("jspa", *CLIMBS, *RULES):
            found, seconds = timed_solve(batch, method)
            rate = f"{found.sum_rate.mean():.2f} ± {found.sum_rate.std() / len(batch) ** 0.5:.2f}"
            table.row(method, users, carriers, rate, f"{1 - found.feasible.mean():.1%}", f"{1e6 * seconds:.0f}")


def exact(run: Run) -> None:
    """jspa's time beside that of its single-carrier solves, and what it certifies past two cells."""
    batch = draws_of("paper", 8, 4, run.size(100, 2), min_rate=0.25)
    pairs = make_scenario("paper", users=2, min_rate=1.0).sample(3136, seed=SEED)  # as each carrier sees them
    _, peer = timed(solve, pairs, "jspa", repeats=run.size(200, 1))
    table = Table("2 cells of 8 users, 4 carriers", "Least ms", "Times as long", first_width=36)
    table.row("3,136 single-carrier solves", f"{1e3 * peer:.2f}", 1)
    for label, part, repeats in (
        ("A draw alone", batch[:1], 200),
        ("A draw in a batch", batch, 5),
        ("The same, if all minimum rates differ", replace(batch, min_rate=np.linspace(0.2, 0.3, 16)), 3),
    ):
        seconds = timed(solve, part, "jspa", repeats=run.size(repeats, 1))[1] / len(part)
        table.row(label, f"{1e3 * seconds:.2f}", f"{seconds / peer:.2f}")
    table = Table("Scenario", "Cells × users, carriers", "Feasible draws", "Certified", "ms a draw")
    for cells, users, carriers, draws in run.size(((3, 4, 2, 200), (3, 6, 3, 10), (7, 2, 2, 10)), ((3, 2, 2, 2),)):
        for name in MANY_CELLS:
            best, seconds = timed_solve(draws_of(name, users, carriers, draws, cells=cells), "jspa")
            counts = f"{best.feasible.sum()} of {draws}", f"{np.mean(best.status[best.feasible] == 'optimal'):.1%}"
            table.row(name, f"{cells} × {users}, {carriers}", *counts, f"{1e3 * seconds:.0f}")


def local(run: Run) -> None:
    """Shares of the optimum, or of its bound: that of local, and that of its climb alone."""
    shares = ("local, and feasible draws missed", "The climb alone")
    table = Table("Scenario", "Cells × users, carriers", "Minimum rate", "Draws", *shares)
    for name, cells, users, carriers, min_rate, draws in run.size(LOCAL_CASES, (("paper", 2, 4, 2, 0.5, 5),)):
        size = {} if name == "paper" else {"cells": cells}
        batch = draws_of(name, users, carriers, draws, min_rate=min_rate, **size)
        # One size lies past the limit. It has two cells, so the search behind `jspa` is still exact there.
        bound = solve(batch, "jspa").upper_bound if jspa_is_affordable(batch) else best_assignment(batch)[1].clip(0)
        figures = (
            f"{found.sum_rate.sum() / bound.sum():.2%}, {np.sum((bound > 0) & ~found.feasible)}"
            for found in (solve(batch, "local"), solve(batch, "local", carrier=search(batch)))
        )
        table.row(name, f"{cells} × {users}, {carriers}", min_rate, draws, *figures)


def large(run: Run) -> None:
    """Each method but jspa on 19 hex cells of 8 users, with 4 carriers."""
    table = Table("Method", "Minimum rate", "Mean sum rate", "Feasible", "Seconds a draw", first_width=14)
    for min_rate in (0.05, 0.25):
        batch = draws_of("hex", 8, 4, run.size(8, 1), cells=run.size(19, 1), min_rate=min_rate)
        for method in (*CLIMBS, *RULES):
            solve(draws_of("hex", 4, 2, run.size(5, 1), cells=3), method)  # This compiles, sooner than the batch.
            found, seconds = timed(solve, batch, method)
            figures = f"{found.sum_rate.mean():.1f}", f"{found.feasible.sum()} of {len(batch)}"
            table.row(method, min_rate, *figures, f"{seconds / len(batch):.3f}")


def crowded(run: Run) -> None:
    """The time for one draw of two cells on two carriers, up to 10,000 users a cell, or 100 for the climbs."""
    table = Table("Method", "Users a cell", "Seconds", first_width=14)
    for method in (*CLIMBS, *RULES):
        for users in run.size((40, 100) if method in CLIMBS else (40, 100, 1000, 10_000), (4,)):
            batch = draws_of("carriers", users, 2, 1, min_rate=0.002 / users)
            table.row(method, users, f"{timed(solve, batch, method, repeats=2)[1]:.3f}")


if __name__ == "__main__":
    run_parts(__doc__, [methods, exact, local, large, crowded])
