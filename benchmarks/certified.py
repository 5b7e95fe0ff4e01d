"""How often, how fast and how well the many-cell solvers close the gap: the figures of docs/many-cells.md.

Times are processor time, after compilation. Only feasible draws count.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from measuring import MANY_CELLS, SEED, Run, Table, feasible_draws, links, run_parts, timed, timed_solve

from noma_baselines import solve
from noma_env import Network, allocate, make_scenario, repair

SCIP_TOLERANCE, SCIP_LIMIT_S = 0.01, 10.0
PUBLISHED_NOISE = 0.01
MINUTE_NODES = 1_100_000  # These take under a minute at 19 cells.
MARGINS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8, 1e-10, 0.0)  # how far below the edge the minimum rate is, as a share

# Each method, and the most cells and users in all at which `cost` times it.
REACH = {
    "distributed": (57, 228),
    "min-power": (57, 228),
    "semi-centralized": (57, 228),
    "local": (57, 228),
    "jrpa": (12, 56),
    "jspa": (12, 28),
    "jspa-grid": (3, 6),
    "jrpa-sequential": (7, 28),
}
SIZES = ((2, 2), (3, 2), (7, 2), (7, 4), (7, 8), (12, 2), (19, 2), (19, 4), (37, 4), (57, 2), (57, 4))


class Calls(NamedTuple):
    """What a solver gave, with one entry for each call."""

    feasible: np.ndarray
    certified: np.ndarray
    sum_rate: np.ndarray
    gap: np.ndarray
    seconds: np.ndarray


def one_by_one(networks: Any, method: str = "jspa", **options: Any) -> Calls:
    """Solve each network by a call of its own. A small search comes first, to compile."""
    solve(feasible_draws("hex", 2, cells=3), method)
    rows = []
    for network in networks:
        found, seconds = timed(solve, network, method, **options)
        gap = np.nan if found.upper_bound is None else found.upper_bound - found.sum_rate
        rows.append((found.feasible, found.status == "optimal", found.sum_rate, gap, seconds))
    return Calls(*map(np.array, zip(*rows, strict=True)))


def presets(run: Run) -> None:
    """The share of hetnet and hex that jspa and jrpa certify by default, and how local compares."""
    jspa = ("jspa certified", "Median ms", "Longest ms", "Largest gap")
    table = Table("Scenario", "Cells × users", "Draws", *jspa, "jrpa certified", "Median ms")
    for cells, users, draws in run.size(((7, 2, 1000), (7, 3, 300), (12, 2, 100)), ((3, 2, 5),)):
        for name in MANY_CELLS:
            batch = feasible_draws(name, draws, cells=cells, users=users)
            best, fixed = one_by_one(batch), one_by_one(batch, "jrpa")
            table.row(
                name,
                f"{cells} × {users}",
                len(batch),
                f"{best.certified.mean():.1%}",
                f"{1e3 * np.median(best.seconds):.2f}",
                f"{1e3 * best.seconds.max():.0f}",
                f"{best.gap.max():.3f}",
                f"{fixed.certified[fixed.feasible].mean():.1%}",
                f"{1e3 * np.median(fixed.seconds[fixed.feasible]):.2f}",
            )
    faster = ("Times faster, in a batch", "One call a draw")
    table = Table("7 cells of", "Minimum rate", "Starts", "local / jspa, mean", "Worst draw", *faster)
    for name, min_rate in (("hetnet", 0.25), ("hex", 0.25), ("hetnet", 0.0), ("hex", 0.0)):
        batch = feasible_draws(name, run.size(1000, 2), cells=7, users=2, min_rate=min_rate)
        (optimum, together), apart = timed_solve(batch, "jspa"), one_by_one(batch).seconds.sum()
        for starts in (1, 2, 8):
            found, took = timed_solve(batch, "local", starts=starts)
            share, singly = found.sum_rate / optimum.sum_rate, one_by_one(batch, "local", starts=starts).seconds
            shares = f"{share.mean():.2%}", f"{share.min():.1%}"
            table.row(name, min_rate, starts, *shares, f"{together / took:.1f}", f"{apart / singly.sum():.1f}")


def large(run: Run) -> None:
    """What the default budget leaves open at 19 cells, and a small one at 57. Each is a median of 3 draws."""
    table = Table("Scenario", "Cells × users", "Minimum rate", "Certified", "Sum rate", "Median gap", "Seconds")
    cases = ((19, 2, 0.25, {}), (57, 4, 0.02, {"max_nodes": 2000}))
    for cells, users, min_rate, options in run.size(cases, ((3, 2, 0.25, {}),)):
        for name in MANY_CELLS:
            best = one_by_one(feasible_draws(name, 3, cells=cells, users=users, min_rate=min_rate), **options)
            rate, gap, seconds = np.median([best.sum_rate, best.gap, best.seconds], axis=1)
            medians = f"{rate:.1f}", f"{gap:.2f}", f"{seconds:.1f}"
            table.row(name, f"{cells} × {users}", min_rate, best.certified.sum(), *medians)


def dense(run: Run) -> None:
    """What the default budget certifies of links with unit-mean exponential gains, unit power and noise."""
    table = Table("Links", "Certified of 10", "Median s", "Largest gap")
    for count in run.size((10, 13, 16, 19), (3,)):
        best = one_by_one(links(np.random.default_rng(SEED).exponential(size=(10, count, count))))
        gap = (best.gap / best.sum_rate).max()
        table.row(count, best.certified.sum(), f"{np.median(best.seconds):.2f}", f"{gap:.1%}")


def minute(run: Run) -> None:
    """What a minute a draw certifies at 19 cells, and of 16 and 20 published links if --path has them."""
    cells = run.size(19, 3)
    cases = {
        f"{name}, {cells} cells": feasible_draws(name, draws, cells=cells, users=2)
        for name, draws in (("hetnet", 20), ("hex", 15))
    }
    if run.path:
        with np.load(run.path) as data:
            for count, draws in run.size(((16, 50), (20, 10)), ((3, 2),)):
                cases[f"{count} links"] = links(data["gain"][:draws, :count, :count], PUBLISHED_NOISE)
    table = Table("Networks", "Draws", "Certified", "Mean s", "Median s", "Longest s", first_width=16)
    for label, batch in cases.items():
        best = one_by_one(batch, max_nodes=MINUTE_NODES)
        seconds = (f"{summary(best.seconds):.3g}" for summary in (np.mean, np.median, np.max))
        table.row(label, len(batch), np.sum(best.certified & (best.seconds <= 60)), *seconds)


def greatest_min_rate(network: Network) -> float:
    """Return the largest common minimum rate that is feasible, by bisection."""
    low, high = 0.0, 32.0
    for _ in range(55):
        middle = (low + high) / 2
        feasible = solve(replace(network, min_rate=middle), "min-power").feasible
        low, high = (middle, high) if feasible else (low, middle)
    return low


def edge(run: Run) -> None:
    """How many barely feasible networks of 7 cells the default budget certifies."""
    table = Table("Scenario", "Networks", "Certified", "Longest ms")
    for name in MANY_CELLS:
        networks = []
        for network in make_scenario(name).sample(run.size(25, 1), seed=SEED):
            most = greatest_min_rate(network)
            networks += [replace(network, min_rate=most * (1 - margin)) for margin in MARGINS]
        best = one_by_one(networks)
        table.row(name, len(networks), best.certified.sum(), f"{1e3 * best.seconds.max():.0f}")


def milliseconds(batch: Network, method: str) -> float:
    """Return the time a draw, over as many of the draws as fit in about five seconds, and at least five."""
    _, pilot = timed_solve(batch[:5], method)
    part = batch[: max(5, int(5 / max(pilot, 1e-6)))]
    return 1e3 * timed(solve, part, method)[1] / len(part)


def cost(run: Run) -> None:
    """Each solver's milliseconds a draw on hex, against the cells and the users, and how local's time grows."""
    table, local = Table("Cells × users", *REACH), {}
    for cells, users in run.size(SIZES, ((2, 2), (12, 4), (19, 4))):
        # The minimum rate is low enough for the largest networks to be feasible.
        batch = feasible_draws("hex", run.size(100, 1), cells=cells, users=users, min_rate=0.02)
        within = [method for method, most in REACH.items() if cells <= most[0] and cells * users <= most[1]]
        row = {method: milliseconds(batch, method) for method in within}
        table.row(f"{cells} × {users}", *(f"{row[method]:.3g}" if method in row else "" for method in REACH))
        local[cells, users] = row["local"]
    table = Table("Users a cell", "local's exponent of B", "At its steepest")
    for users in run.size((2, 4), (4,)):
        points = np.log([(cells, time) for (cells, size), time in local.items() if size == users and cells >= 7])
        steepest = (np.diff(points[:, 1]) / np.diff(points[:, 0])).max()
        table.row(users, f"{np.polyfit(*points.T, 1)[0]:.2f}", f"{steepest:.2f}")


def feasibility(run: Run) -> None:
    """The share of 2,000 draws that are feasible at the presets' own minimum rate."""
    counts, draws = run.size(((3, 5, 7, 12, 19, 37, 57), 2000), ((3,), 10))
    table = Table("Scenario", "Users a cell", *(f"{cells} cells" for cells in counts))
    for name in MANY_CELLS:
        for users in (2, 3, 4):
            batches = (make_scenario(name, cells=cells, users=users).sample(draws, seed=SEED) for cells in counts)
            table.row(name, users, *(f"{solve(batch, 'min-power').feasible.mean():.0%}" for batch in batches))


def scip(run: Run) -> None:
    """jspa beside SCIP, with each one's bound against the other's point. It needs `pip install pyscipopt`."""
    from scip_model import solve_with_scip

    solvers = ("jspa closed", "Median ms", "SCIP closed", "Median s")
    table = Table("Scenario", "Cells", "Draws", *solvers, "Ratio", "Least margin of a bound")
    solve(feasible_draws("hex", 2, cells=3), "jspa")
    for cells, draws in run.size(((3, 20), (5, 10)), ((3, 1),)):
        for name in MANY_CELLS:
            rows = []
            for network in feasible_draws(name, draws, cells=cells, users=2):
                ours, seconds = timed(solve, network, "jspa", tolerance=SCIP_TOLERANCE)
                theirs = solve_with_scip(network, SCIP_TOLERANCE, run.size(SCIP_LIMIT_S, 0.2))
                their_rate = allocate(network, repair(network, theirs.alpha)).sum_rate
                margin = min(ours.upper_bound - their_rate, theirs.upper_bound - ours.sum_rate)
                rows.append((ours.status == "optimal", seconds, theirs.closed, theirs.seconds, margin))
            closed, ours_s, their_closed, their_s, margins = np.array(rows).T
            table.row(
                name,
                cells,
                len(rows),
                f"{closed.sum():.0f}",
                f"{1e3 * np.median(ours_s):.2f}",
                f"{their_closed.sum():.0f}",
                f"{np.median(their_s):.2f}",
                f"{np.median(their_s) / np.median(ours_s):.0f}",
                f"{margins.min():.1e}",
            )


def published(run: Run) -> None:
    """Published optima. In the .npz of --path, `optimum[K - 2, i]` is that of the links `gain[i, :K, :K]`."""
    with np.load(run.given_path()) as data:
        gain, optima = data["gain"], data["optimum"]
    leads = ("Sum rate less published, least", "At most", "Bound less published, least")
    table = Table("Links", "Certified draws", *leads, "Mean ms")
    for count, optimum in enumerate(optima[:9], start=2):
        best, seconds = timed_solve(links(gain[:, :count, :count], PUBLISHED_NOISE), "jspa")
        lead, margin = best.sum_rate - optimum, best.upper_bound - optimum
        figures = (f"{value:.4f}" for value in (lead.min(), lead.max(), margin.min()))
        table.row(count, f"{np.sum(best.status == 'optimal')} of {len(gain)}", *figures, f"{1e3 * seconds:.2f}")


if __name__ == "__main__":
    run_parts(__doc__, [presets, large, dense, minute, edge, cost, feasibility], on_request=[scip, published])
