"""How good and how fast the schedulers and the hindsight bound are: the figures of docs/queues.md.

Episodes have 100 slots, packets of 4 and a deadline of 5. They come from the seed domain of `sample`, so no
evaluation uses them. Times are processor time, after compilation.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from measuring import SEED, Run, Table, run_parts, timed

from noma_baselines import solve
from noma_baselines.tasks.queues import rules
from noma_baselines.tasks.queues.hindsight import hindsight
from noma_env import Network, make_scenario, rates
from noma_env.channels.streams import open_stream
from noma_env.model.capped import split_capped
from noma_env.model.network import pack
from noma_env.support.seeds import sample_generator
from noma_env.tasks.queues.service import Service, serve

SLOTS, PACKET, DEADLINE = 100, 4.0, 5
TUNING_SEED = 101
NETWORKS: dict[str, dict[str, Any]] = {
    "queues": {"name": "mobile", "csi_delay": 0, "load": 5},
    "hex, 3 cells": {"name": "hex", "cells": 3, "load": 4},
    "hex, 7 cells": {"name": "hex", "cells": 7, "load": 3},
}
WITH_AVERAGE = ("proportional-fair", "m-lwdf")  # the schedulers that remember each user's mean served rate
SCHEDULERS = ("distributed", "greedy", "max-weight", "deadline", *WITH_AVERAGE)


def draw_episodes(count: int, seed: int, name: str, load: float, **settings: Any) -> tuple[Network, np.ndarray]:
    """Return the networks, episode after episode, and the arrivals."""
    scenario, rng = make_scenario(name, min_rate=0, **settings), sample_generator(seed)
    stream, gains = open_stream(scenario, rng, count), []
    for _ in range(SLOTS):
        gains.append(stream.slot.gain)
        stream.advance(rng)
    network = replace(scenario.template, gain=np.concatenate(np.stack(gains, axis=1)))
    return network, PACKET * rng.poisson(load / PACKET, (count, SLOTS, network.num_users))


def play(network: Network, arrivals: np.ndarray, name: str, **options: Any) -> Iterator[tuple[np.ndarray, Service]]:
    """Yield each slot's backlog and service under a scheduler, scored by the rate definition."""
    backlog, average = np.zeros((len(arrivals), network.num_users, DEADLINE)), np.zeros_like(arrivals[:, 0])
    for slot in range(SLOTS):
        now, backlog[..., 0] = network[slot::SLOTS], arrivals[:, slot]
        memory = {"average": average} if name in WITH_AVERAGE else {}
        decision = solve(now, name, backlog=backlog, **memory, **options)
        service = serve(backlog, rates(now, decision.power, decision.order))
        yield backlog, service
        backlog, average = service.left, rules.updated_average(average, service.delivered, slot)


def dropped(network: Network, arrivals: np.ndarray, name: str, **options: Any) -> np.ndarray:
    """Return the data that a scheduler drops in each episode."""
    return np.sum([service.dropped for _, service in play(network, arrivals, name, **options)], axis=(0, 2))


def bound(run: Run) -> None:
    """The hindsight bound and its gap, and how the schedulers stand to it."""
    columns = ("Bound", "Gap: mean, worst episode", "Seconds", "Loss of deadline", "Its seconds")
    table = Table("Network", "Episodes", *columns, "Episodes below the bound", first_width=12)
    for label, count in run.size({"queues": 1000, "hex, 3 cells": 10, "hex, 7 cells": 1}, {"queues": 1}).items():
        network, arrivals = draw_episodes(count, SEED, **NETWORKS[label])
        hindsight(network[:DEADLINE], 100 * arrivals[:1, :DEADLINE], DEADLINE)  # This compiles.
        best, seconds = timed(hindsight, network, arrivals, DEADLINE)
        due, gap = best.due.sum(), best.reached - best.dropped
        below = sum(np.sum(dropped(network, arrivals, name) < best.dropped) for name in SCHEDULERS)
        lost, playing = timed(dropped, network, arrivals, "deadline")
        table.row(
            label,
            count,
            f"{best.dropped.sum() / due:.2%}",
            f"{100 * gap.sum() / due:.3f}, {100 * (gap / best.due).max():.3f}",
            f"{seconds:.1f}",
            f"{lost.sum() / due:.2%}",
            f"{playing:.1f}",
            below,
        )


def tune(run: Run) -> None:
    """The loss of deadline at each base, on episodes of another seed."""
    network, arrivals = draw_episodes(run.size(1000, 1), TUNING_SEED, **NETWORKS["queues"])
    due, table = arrivals[:, : SLOTS - DEADLINE + 1].sum(), Table("Base", "Loss of deadline")
    for base in rules.BASES:
        table.row(base, f"{dropped(network, arrivals, 'deadline', base=base).sum() / due:.2%}")


def brute_force(network: Network, waiting: np.ndarray, rng: np.random.Generator) -> float:
    """Return one slot's best max-weight value on a grid of two cells, or by a long random search of more."""

    def values(alpha: np.ndarray) -> np.ndarray:
        rows = np.tile(waiting, (len(alpha), 1))
        return split_capped(*pack(network), alpha, rows, rows).value

    if network.num_cells == 2:
        edge = np.column_stack([np.ones(20_000), np.append(0, np.logspace(-10, 0, 19_999))])
        inside = list(itertools.product(np.append(0, np.logspace(-10, 0, 99)), repeat=2))
        return float(values(np.concatenate([edge, edge[:, ::-1], inside])).max())
    # 100 climbers take 1,000 steps each. A step moves about a third of the stations, by 0.01 to 30 dB.
    alpha = 10 ** rng.uniform(-5, 0, (100, network.num_cells))
    value = values(alpha)
    for _ in range(1000):
        step = rng.normal(0, 10 ** rng.uniform(-3, 0.5, (100, 1)), alpha.shape) * (rng.random(alpha.shape) < 1 / 3)
        trial = np.maximum(alpha * 10**step, 1e-12)
        trial /= trial.max(axis=1, keepdims=True)
        found = values(trial)
        alpha[found > value], value = trial[found > value], np.maximum(found, value)
    return float(value.max())


def mean_and_worst(shares: np.ndarray) -> str:
    """Return the mean of some small shares, and the largest."""
    return f"{shares.mean():.1e}, {shares.max():.1e}"


def search(run: Run) -> None:
    """How far max-weight falls short of brute force, in the tenth slot of its own episodes."""
    columns = ("Short of brute force: mean, worst", "Proved gap: mean, worst", "µs a slot")
    table = Table("Network", "Slots", *columns, first_width=12)
    for (label, case), count in zip(NETWORKS.items(), run.size((1000, 100, 100), (1, 1, 1)), strict=True):
        network, arrivals = draw_episodes(count, SEED, **case)
        backlog, _ = next(itertools.islice(play(network, arrivals, "max-weight"), 9, None))
        now, rng = network[9::SLOTS], np.random.default_rng(SEED)
        found, seconds = timed(solve, now, "max-weight", backlog=backlog)
        best = np.array([brute_force(now[n], backlog[n].sum(axis=1), rng) for n in range(count)])
        short, gap = mean_and_worst(np.maximum(best - found.value, 0) / np.maximum(best, 1e-300)), ""
        if found.upper_bound is not None:
            gap = mean_and_worst((found.upper_bound - found.value) / np.maximum(found.upper_bound, 1e-300))
        table.row(label, count, short, gap, f"{1e6 * seconds / count:.0f}")


if __name__ == "__main__":
    run_parts(__doc__, [bound, search, tune])
