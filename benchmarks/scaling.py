"""Each solver's cost against cells and users, and how the presets' feasibility falls with size.

Run `python benchmarks/scaling.py`. Times are mean processor time a draw, in a batch of feasible `hex` draws.
"""

import numpy as np
from certified import SCENARIOS, SEED, feasible_draws, timed

from noma_baselines import solve
from noma_env import Network, make_scenario

MIN_RATE = 0.02  # Low enough for the largest networks to be feasible.
SIZES = ((2, 2), (3, 2), (7, 2), (7, 4), (7, 8), (12, 2), (19, 2), (19, 4), (37, 4), (57, 2), (57, 4))

# Each method, and the most cells and users in all at which it is timed.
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


def milliseconds(batch: Network, method: str) -> float:
    """Return the time a draw, over as many of the draws as fit in about five seconds, and at least five."""
    solve(batch[:1], method)
    pilot = timed(batch[:5], method)[1] / 5
    part = batch[: max(5, int(5 / max(pilot, 1e-6)))]
    return 1e3 * timed(part, method)[1] / len(part)


def costs() -> None:
    """Print the table of times, and the power of the number of cells by which `local` grows."""
    print("cells users |", *REACH)
    local = {}
    for cells, users in SIZES:
        batch = feasible_draws("hex", cells, users, 100, min_rate=MIN_RATE)
        row = {
            m: milliseconds(batch, m) for m, most in REACH.items() if cells <= most[0] and cells * users <= most[1]
        }
        print(cells, users, "|", *(f"{row[m]:.3g}" if m in row else "-" for m in REACH), flush=True)
        local[cells, users] = row["local"]
    for users in (2, 4):
        points = np.log([(cells, time) for (cells, size), time in local.items() if size == users and cells >= 7])
        steepest = (np.diff(points[:, 1]) / np.diff(points[:, 0])).max()
        print(f"local, {users} users a cell: B^{np.polyfit(*points.T, 1)[0]:.2f}, at its steepest B^{steepest:.2f}")


def feasibility() -> None:
    """Print the share of 2,000 draws that are feasible at the presets' own minimum rate."""
    counts = (3, 5, 7, 12, 19, 37, 57)
    print("scenario users |", *counts)
    for name in SCENARIOS:
        for users in (2, 3, 4):
            batches = (make_scenario(name, cells=cells, users=users).sample(2000, seed=SEED) for cells in counts)
            print(name, users, "|", *(f"{solve(b, 'min-power').feasible.mean():.0%}" for b in batches), flush=True)


if __name__ == "__main__":
    costs()
    feasibility()
