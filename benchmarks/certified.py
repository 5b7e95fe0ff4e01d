"""How often, how fast and how well the many-cell solvers close the gap.

    python benchmarks/certified.py presets          # jspa, jrpa and local on hetnet and hex
    python benchmarks/certified.py large            # the gap left at 19 and 57 cells
    python benchmarks/certified.py dense            # links that all hear each other as well as their own station
    python benchmarks/certified.py scip             # jspa beside SCIP, which needs `pip install pyscipopt`
    python benchmarks/certified.py published FILE   # published optima of the interference channel

Times are processor time, after compilation. Only feasible draws count.
"""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np

from noma_baselines import Solution, solve
from noma_baselines.exact import MAX_NODES, TOLERANCE
from noma_env import Network, allocate, make_scenario, repair

SEED = 2718
SCENARIOS = ("hetnet", "hex")
SCIP_LIMIT_S = 10.0


def feasible_draws(name: str, cells: int, users: int, draws: int, **settings: Any) -> Network:
    """Return the first feasible draws of a preset."""
    batch = make_scenario(name, cells=cells, users=users, **settings).sample(20 * draws, seed=SEED)
    return batch[solve(batch, "min-power").feasible][:draws]


def published_links(path: Path, links: int) -> Network:
    """Return the published instances of that many links: `gain[i, :K, :K]` at noise 0.01 and a budget of 1."""
    with np.load(path) as data:
        return Network(
            gain=data["gain"][:, :links, :links], cell=np.arange(links), max_power=1, noise=0.01, min_rate=0
        )


def timed(network: Network, method: str, **options: Any) -> tuple[Solution, float]:
    """Return a solution and its seconds."""
    start = time.process_time()
    solution = solve(network, method, **options)
    return solution, time.process_time() - start


def presets() -> None:
    """Print the share certified by default, and how `local` compares. Each draw is a call of its own."""
    print("scenario cells users draws | jspa closed, median ms, longest ms, largest gap | jrpa closed, median ms")
    for cells, users, draws in ((7, 2, 1000), (7, 3, 300), (12, 2, 100)):
        for name in SCENARIOS:
            batch = feasible_draws(name, cells, users, draws)
            best, seconds = zip(*(timed(network, "jspa") for network in batch), strict=True)
            fixed = [pair for network in batch if (pair := timed(network, "jrpa"))[0].feasible]
            print(
                f"{name} {cells} {users} {len(batch)} | {np.mean([s.status == 'optimal' for s in best]):.1%} "
                f"{1e3 * np.median(seconds):.2f} {1e3 * max(seconds):.0f} "
                f"{max(s.upper_bound - s.sum_rate for s in best):.3f} | "
                f"{np.mean([s.status == 'optimal' for s, _ in fixed]):.1%} "
                f"{1e3 * np.median([t for _, t in fixed]):.2f}",
                flush=True,
            )
    print("7 cells: scenario min_rate starts | local / jspa: mean, least | times faster: batch, call by call")
    for name, min_rate in (("hetnet", 0.25), ("hex", 0.25), ("hetnet", 0.0), ("hex", 0.0)):
        batch = feasible_draws(name, 7, 2, 1000, min_rate=min_rate)
        optimum, together = timed(batch, "jspa")
        apart = sum(timed(network, "jspa")[1] for network in batch)
        for starts in (1, 2, 8):
            found, took = timed(batch, "local", starts=starts)
            share = found.sum_rate / optimum.sum_rate
            singly = sum(timed(network, "local", starts=starts)[1] for network in batch)
            print(
                f"{name} {min_rate} {starts} | {share.mean():.2%} {share.min():.1%} | "
                f"{together / took:.1f} {apart / singly:.1f}",
                flush=True,
            )


def large() -> None:
    """Print what the default budget leaves open at 19 cells, and a small one at 57."""
    print("scenario cells users min_rate | medians of 3 draws: seconds, sum rate, gap | certified")
    for cells, users, min_rate, nodes in ((19, 2, 0.25, MAX_NODES), (57, 4, 0.02, 2000)):
        for name in SCENARIOS:
            batch = feasible_draws(name, cells, users, 3, min_rate=min_rate)
            runs = [timed(network, "jspa", max_nodes=nodes) for network in batch]
            seconds, rate, gap = np.median([(t, s.sum_rate, s.upper_bound - s.sum_rate) for s, t in runs], axis=0)
            closed = sum(s.status == "optimal" for s, _ in runs)
            print(f"{name} {cells} {users} {min_rate} | {seconds:.1f} {rate:.1f} {gap:.2f} | {closed}", flush=True)


def dense() -> None:
    """Print what the default budget certifies of links with unit-mean exponential gains, unit power and noise."""
    print("links | certified of 10 draws, median seconds, largest gap")
    for links in (10, 13, 16, 19):
        gain = np.random.default_rng(SEED).exponential(size=(10, links, links))
        batch = Network(gain=gain, cell=np.arange(links), max_power=1, noise=1, min_rate=0)
        found, seconds = zip(*(timed(network, "jspa") for network in batch), strict=True)
        closed, gap = sum(s.status == "optimal" for s in found), max(s.upper_bound / s.sum_rate - 1 for s in found)
        print(f"{links} | {closed} {np.median(seconds):.2f} {gap:.1%}", flush=True)


def scip() -> None:
    """Print both solvers' median times, and check each one's bound against the other's point."""
    from scip_model import solve_with_scip

    print("scenario cells draws | jspa closed, median ms | SCIP closed, median s | ratio | least margin of a bound")
    for cells, draws in ((3, 20), (5, 10)):
        for name in SCENARIOS:
            rows = []
            for network in feasible_draws(name, cells, 2, draws):
                (ours, seconds), theirs = timed(network, "jspa"), solve_with_scip(network, TOLERANCE, SCIP_LIMIT_S)
                their_rate = allocate(network, repair(network, theirs.alpha)).sum_rate
                margin = min(ours.upper_bound - their_rate, theirs.upper_bound - ours.sum_rate)
                rows.append((ours.status == "optimal", seconds, theirs.closed, theirs.seconds, margin))
            closed, ours_s, their_closed, their_s, margins = np.array(rows).T
            print(
                f"{name} {cells} {len(rows)} | {closed.sum():.0f} {1e3 * np.median(ours_s):.2f} | "
                f"{their_closed.sum():.0f} {np.median(their_s):.2f} | "
                f"{np.median(their_s) / np.median(ours_s):.0f} | {margins.min():.1e}",
                flush=True,
            )


def published(path: Path) -> None:
    """Compare with `optimum[K - 2, i]`, the value of instance `i` with K links."""
    print("links | certified | sum rate less published: least, most | bound less published: least | mean ms")
    with np.load(path) as data:
        optimum = data["optimum"]
    for links in range(2, 11):
        batch = published_links(path, links)
        best, seconds = timed(batch, "jspa")
        lead, margin = best.sum_rate - optimum[links - 2], best.upper_bound - optimum[links - 2]
        print(
            f"{links} | {(best.status == 'optimal').sum()} of {len(batch)} | {lead.min():.4f} {lead.max():.4f} | "
            f"{margin.min():.4f} | {1e3 * seconds / len(batch):.2f}"
        )


def main() -> None:
    """Run the part named on the command line."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parts = parser.add_subparsers(required=True)
    for part in (presets, large, dense, scip, published):
        parts.add_parser(part.__name__).set_defaults(part=part)
    parts.choices["published"].add_argument("path", type=Path)
    arguments = vars(parser.parse_args())
    for cells in (2, 3):
        for method in ("jspa", "jrpa", "local"):
            solve(feasible_draws("hex", cells, 2, 2), method)
    arguments.pop("part")(**arguments)


if __name__ == "__main__":
    main()
