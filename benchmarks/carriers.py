"""How well and how fast the solvers for several carriers work.

    python benchmarks/carriers.py methods   # every method's mean sum rate and outage
    python benchmarks/carriers.py exact     # jspa's time beside its single-carrier solves, and what it certifies
    python benchmarks/carriers.py local     # local's share of the optimum
    python benchmarks/carriers.py large     # 19 cells of 8 users on 4 carriers
    python benchmarks/carriers.py crowded   # the time of one draw, up to 10,000 users a cell
    python benchmarks/carriers.py scoring   # scoring a batch, beside K batches of one carrier

Times are processor time, after compilation. Infeasible draws count, with a sum rate of 0.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from noma_baselines import solve
from noma_baselines.tasks.carriers.combining import best_assignment
from noma_baselines.tasks.carriers.local import search
from noma_baselines.tasks.carriers.optimum import jspa_is_affordable
from noma_env import MultiCarrierNetwork, make_scenario
from noma_env.model.network import pack
from noma_env.model.objectives.base import SUM_RATE
from noma_env.tasks.carriers.assignment import assign_by_scores
from noma_env.tasks.carriers.splitting import score_carriers

SEED = 2718
METHODS = ("jspa", "local", "swap-matching", "strongest-gain", "near-far", "random")


def draws_of(name: str, users: int, carriers: int, draws: int, **settings: Any) -> MultiCarrierNetwork:
    """Return draws of a preset, with this many users in each cell."""
    return make_scenario(name, users=users, carriers=carriers, **settings).sample(draws, seed=SEED)


def timed(function: Callable[..., Any], *arguments: Any, repeats: int = 1) -> tuple[Any, float]:
    """Return a result, and the least seconds that a call took."""
    least = np.inf
    for _ in range(repeats):
        start = time.process_time()
        result = function(*arguments)
        least = min(least, time.process_time() - start)
    return result, least


def methods() -> None:
    """Print each method's mean sum rate, its standard error, its outage and its time a draw, on `paper`."""
    for users, carriers in ((4, 2), (4, 4), (6, 3)):
        batch = draws_of("paper", users, carriers, 10_000, min_rate=0.5)
        print(f"{users} users a cell on {carriers} carriers")
        for method in METHODS:
            solve(batch[:20], method)
            found, seconds = timed(solve, batch, method)
            print(
                f"  {method:15} {found.sum_rate.mean():.2f} ± {found.sum_rate.std() / len(batch) ** 0.5:.2f} "
                f"{1 - found.feasible.mean():.1%} {1e6 * seconds / len(batch):.0f} µs",
                flush=True,
            )


def exact() -> None:
    """Print the time of two cells of 8 users on 4 carriers, and the share of larger networks that is certified."""
    batch = draws_of("paper", 8, 4, 100, min_rate=0.25)
    pairs = make_scenario("paper", users=2, min_rate=1.0).sample(3136, seed=SEED)  # as each carrier sees them
    peer = timed(solve, pairs, "jspa", repeats=200)[1]
    varied = replace(batch, min_rate=np.linspace(0.2, 0.3, batch.num_users))
    print(f"3,136 single-carrier solves: {1e3 * peer:.2f} ms")
    for label, part, repeats in (
        ("alone", batch[:1], 200),
        ("in a batch", batch, 5),
        ("all minimum rates differ", varied, 3),
    ):
        seconds = timed(solve, part, "jspa", repeats=repeats)[1] / len(part)
        print(f"  a draw, {label}: {1e3 * seconds:.2f} ms, {seconds / peer:.2f} times as long")
    print("scenario cells users carriers | feasible draws, certified, largest gap, ms a draw")
    for cells, users, carriers, draws in ((3, 4, 2, 200), (3, 6, 3, 10), (7, 2, 2, 10)):
        for name in ("hetnet", "hex"):
            batch = draws_of(name, users, carriers, draws, cells=cells)
            solve(batch[:1], "jspa")
            best, seconds = timed(solve, batch, "jspa")
            print(
                f"{name} {cells} {users} {carriers} | {best.feasible.sum()} of {draws} "
                f"{np.mean(best.status[best.feasible] == 'optimal'):.1%} "
                f"{np.max(best.upper_bound - best.sum_rate):.4f} {1e3 * seconds / draws:.0f}",
                flush=True,
            )


def local() -> None:
    """Print shares of the optimum, or of its bound: `local`'s, and that of its climb alone."""
    print("scenario cells users carriers min_rate, feasible draws | local, missed | climb alone, missed")
    for name, cells, users, carriers, min_rate, draws in (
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
    ):
        size = {} if name == "paper" else {"cells": cells}
        batch = draws_of(name, users, carriers, draws, min_rate=min_rate, **size)
        # One size lies past the limit. It has two cells, so the search behind `jspa` is still exact there.
        bound = solve(batch, "jspa").upper_bound if jspa_is_affordable(batch) else best_assignment(batch)[1].clip(0)
        shares = (
            f"{found.sum_rate.sum() / bound.sum():.2%} {np.sum((bound > 0) & ~found.feasible)}"
            for found in (solve(batch, "local"), solve(batch, "local", carrier=search(batch)))
        )
        print(
            f"{name} {cells} {users} {carriers} {min_rate}, {np.sum(bound > 0)} of {draws} |",
            " | ".join(shares),
            flush=True,
        )


def large() -> None:
    """Print each method's mean sum rate, feasible draws and time a draw, on 19 `hex` cells of 8 users."""
    for min_rate in (0.05, 0.25):
        batch = draws_of("hex", 8, 4, 8, cells=19, min_rate=min_rate)
        print(f"minimum rate {min_rate}")
        for method in [name for name in METHODS if name != "jspa"]:
            solve(draws_of("hex", 4, 2, 5, cells=3), method)
            found, seconds = timed(solve, batch, method)
            print(
                f"  {method:15} {found.sum_rate.mean():.1f} {found.feasible.sum()} of {len(batch)} "
                f"{seconds / len(batch):.3f} s",
                flush=True,
            )


def crowded() -> None:
    """Print each method's seconds for one draw of two cells on two carriers. Climbs stop at 100 users a cell."""
    for method in METHODS[1:]:
        for users in (40, 100) if method in ("local", "swap-matching") else (40, 100, 1000, 10_000):
            batch = draws_of("carriers", users, 2, 1, min_rate=0.002 / users)
            print(f"{method:15} {users:6} {timed(solve, batch, method, repeats=2)[1]:.3f} s", flush=True)


def scoring() -> None:
    """Print the time to score 1,024 decisions, and to assign by scores, over that of K batches of one carrier."""
    rng = np.random.default_rng(SEED)
    for name, users, carriers in (("paper", 4, 2), ("paper", 8, 4), ("hex", 8, 4)):
        batch = draws_of(name, users, carriers, 1024)
        single = pack(make_scenario(name, users=users // carriers).sample(1024, seed=SEED))
        scores, alpha = rng.random((1024, batch.num_users, carriers)), rng.random(batch.gain.shape[:3])
        carrier, assigning = timed(assign_by_scores, batch, scores, repeats=200)
        peer = carriers * timed(SUM_RATE.score, *single, alpha[:, 0].copy(), repeats=200)[1]
        seconds = timed(score_carriers, batch, alpha, carrier, repeats=200)[1]
        print(f"{name} {batch.num_cells} {users} {carriers} | {seconds / peer:.2f} {assigning / peer:.2f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (methods, exact, local, large, crowded, scoring)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()
