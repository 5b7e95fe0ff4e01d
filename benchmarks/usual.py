"""The field's usual baselines: their tuning, the published WMMSE figure, their guarantees, scores and times.

Run `python benchmarks/usual.py`, or name some of its parts: `tuning`, `wmmse`, `weights`, `ordering`, `tables`,
`ranking`.
"""

import sys
import time

import numpy as np

from noma_baselines import Solution, solve
from noma_baselines.methods import TABLE
from noma_env import Network, allocate, make_objective, make_scenario
from noma_lab import evaluate

SEED = 0
METHODS = ("jspa", "best-level", "oma", "oma-equal", "fixed-split", "ftpa", "wmmse", "wmmse+repair", "distributed")


def timed(batch: Network, method: str, **options: float) -> tuple[Solution, float]:
    """Return a solution and its processor time a draw in microseconds, with compiling left out."""
    solve(batch[:5], method, **options)
    began = time.process_time()
    return solve(batch, method, **options), 1e6 * (time.process_time() - began) / len(batch)


def tuning() -> None:
    """Print the best value of each free option on draws from `sample`. Those of `paper` are the defaults."""
    for name, draws in (("paper", 100_000), ("hex", 10_000)):
        batch = make_scenario(name).sample(draws, seed=SEED)
        for method, entry in TABLE.items():
            if entry.tuned:
                option, grid = entry.tuned
                means = [solve(batch, method, **{option: value}).sum_rate.mean() for value in grid]
                print(f"{name} {method}: {option} {grid[np.argmax(means)]}, in {grid[0]} to {grid[-1]}")


def wmmse() -> None:
    """Print the mean on ten Rayleigh links, and check the iteration with one user a cell and no minimum rates."""
    gain = np.random.default_rng(SEED).exponential(size=(10_000, 10, 10))
    links = Network(gain=gain, cell=np.arange(10), max_power=1, noise=1, min_rate=0)
    for options in ({}, {"max_iterations": 100}):
        rate = solve(links, "wmmse", **options).sum_rate
        print(f"Ten Rayleigh links {options}: {rate.mean():.3f} ± {1.96 * rate.std() / len(rate) ** 0.5:.3f}")
    batches = {"Rayleigh": links[:30]} | {
        name: make_scenario(name, users=1, min_rate=0).sample(draws, seed=SEED)
        for name, draws in (("paper", 2000), ("hex", 200))
    }
    for name, batch in batches.items():
        found, best = solve(batch, "wmmse", recorded=2000), solve(batch, "jspa")
        plain = solve(batch, "wmmse", max_iterations=1000)
        print(
            f"{name}, {len(batch)} draws: largest fall {-np.diff(found.history.sum(axis=2)).min():.1e}, "
            f"stationary {np.mean(found.status == 'feasible'):.1%} "
            f"({np.mean(plain.status == 'feasible'):.1%} after the plain iterations), "
            f"most above the bound {(found.sum_rate - best.upper_bound).max():.1e}, "
            f"{found.sum_rate.mean() / best.sum_rate.mean():.1%} of jspa"
        )


def weights() -> None:
    """Print WMMSE's share of `local` under random weights, and that of its α for the plain sum rate."""
    for name, users in (("paper", 1), ("paper", 2), ("hex", 1), ("hex", 2), ("city", 2)):
        batch = make_scenario(name, users=users, min_rate=0).sample(500, seed=SEED)
        weight = np.random.default_rng(SEED).random((len(batch), batch.num_users))
        goal = make_objective("weighted-sum-rate", weight=weight)
        best, found = (solve(batch, method, objective=goal) for method in ("local", "wmmse"))
        unweighted = allocate(batch, solve(batch, "wmmse").alpha, objective=goal)
        print(
            f"{name}, {users} a cell: {found.value.sum() / best.value.sum():.1%} of local, "
            f"{unweighted.value.sum() / best.value.sum():.1%} without the weights, "
            f"stationary {np.mean(found.status == 'feasible'):.1%}"
        )


def ranking() -> None:
    """Print the tuned fixed splits, ranked by CNR and by CINR, on evaluation draws."""
    methods = [method + option for method in ("fixed-split", "ftpa") for option in ("", ":interference=true")]
    for name, draws in (("paper", 10_000), ("hex", 1000), ("city", 1000)):
        print(evaluate([*methods, "distributed"], name, draws=draws, seed=SEED))


def ordering() -> None:
    """Print the worst breaches of jspa ≥ oma ≥ oma-equal, and of frpa-monotonic's bracket. None is above 0."""
    for name, settings, draws in (("paper", {}, 10_000), ("hex", {}, 200), ("hex", {"min_rate": 0}, 200)):
        batch = make_scenario(name, **settings).sample(draws, seed=SEED)
        best, oma, equal = (solve(batch, method) for method in ("jspa", "oma", "oma-equal"))
        print(
            f"{name} {settings}: oma above jspa's bound {(oma.sum_rate - best.upper_bound).max():.1e}, "
            f"oma-equal above oma {(equal.sum_rate - oma.sum_rate).max():.1e}, "
            f"gap open {np.sum(oma.status == 'gap-open')}, "
            f"oma {oma.sum_rate.mean() / best.sum_rate.mean():.2%} of jspa"
        )
    batch = make_scenario("paper").sample(200, seed=SEED)
    exact, (found, micros) = solve(batch, "frpa").sum_rate, timed(batch, "frpa-monotonic")
    print(
        f"frpa-monotonic, 2 + 2 users: above frpa {(found.sum_rate - exact).max():.1e}, bound below it "
        f"{(exact - found.upper_bound).max():.1e}, gap open {np.sum(found.status == 'gap-open')}, {micros:,.0f} µs"
    )


def tables() -> None:
    """Print each method's score on evaluation draws, and its processor time on draws from `sample`."""
    for name, draws, timed_draws in (("paper", 10_000, 5000), ("hex", 1000, 100)):
        scenario = make_scenario(name)
        print(evaluate(list(METHODS), scenario, draws=draws, seed=SEED))
        batch = scenario.sample(timed_draws, seed=SEED)
        print(
            "CPU µs a draw:", *(f"{method} {timed(batch, method)[1]:.1f}" for method in METHODS if method in TABLE)
        )
    free = make_scenario("hex", min_rate=0).sample(50, seed=SEED)
    print(f"best-level on hex with no minimum rates: {timed(free, 'best-level')[1]:,.0f} µs")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (tuning, wmmse, weights, ordering, tables, ranking)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
