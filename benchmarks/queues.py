"""How good and how fast the schedulers and the hindsight bound are.

    python benchmarks/queues.py bound       # the losses, the bound's distance from the best, and the times
    python benchmarks/queues.py search      # one slot's value against brute force
    python benchmarks/queues.py tune        # the loss of `deadline` at each base, on episodes of another seed
    python benchmarks/queues.py many        # the bound past two cells

Episodes have 100 slots, packets of 4 and a deadline of 5. They come from the seed domain of `sample`, so no
evaluation uses them. Times are processor time, after compilation.
"""

import argparse
import itertools
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from noma_baselines import solve
from noma_baselines.methods import TABLES, takes_average
from noma_baselines.tasks.queues import rules
from noma_baselines.tasks.queues.hindsight import hindsight
from noma_env import Network, make_scenario, rates
from noma_env.channels.streams import open_stream
from noma_env.model.capped import split_capped
from noma_env.model.network import pack, with_gain
from noma_env.support.arrays import FloatArray
from noma_env.support.seeds import sample_generator
from noma_env.tasks.queues.service import Service, serve
from noma_env.tasks.queues.task import QUEUES

SLOTS, PACKET, DEADLINE = 100, 4.0, 5
SEED, TUNING_SEED = 2718, 101
TWO_CELLS = {"name": "mobile", "csi_delay": 0, "load": 5}
MANY_CELLS = ({"name": "hex", "cells": 3, "load": 4}, {"name": "hex", "cells": 7, "load": 3})


def draw_episodes(count: int, seed: int, name: str, load: float, **settings: Any) -> tuple[Network, FloatArray]:
    """Return the networks, episode after episode, and the arrivals."""
    scenario, rng = make_scenario(name, min_rate=0, **settings), sample_generator(seed)
    stream, gains = open_stream(scenario, rng, count), []
    for _ in range(SLOTS):
        gains.append(stream.slot.gain)
        stream.advance(rng)
    network = with_gain(scenario.template, np.concatenate(np.stack(gains, axis=1)))
    return network, PACKET * rng.poisson(load / PACKET, (count, SLOTS, network.num_users))


def play(network: Network, arrivals: FloatArray, name: str, **options: Any) -> Iterator[tuple[FloatArray, Service]]:
    """Yield each slot's backlog and service under a scheduler, scored by the rate definition."""
    backlog, average = np.zeros((len(arrivals), network.num_users, DEADLINE)), np.zeros_like(arrivals[:, 0])
    for slot in range(SLOTS):
        now, backlog[..., 0] = network[slot::SLOTS], arrivals[:, slot]
        memory = {"average": average} if takes_average(name) else {}
        decision = solve(now, name, backlog=backlog, **memory, **options)
        service = serve(backlog, rates(now, decision.power, decision.order))
        yield backlog, service
        backlog, average = service.left, rules.updated_average(average, service.delivered, slot)


def dropped(network: Network, arrivals: FloatArray, name: str, **options: Any) -> FloatArray:
    """Return the data that a scheduler drops in each episode."""
    return np.sum([service.dropped for _, service in play(network, arrivals, name, **options)], axis=(0, 2))


def compare(count: int, case: dict[str, Any]) -> None:
    """Print the bound, and each scheduler beside it."""
    network, arrivals = draw_episodes(count, SEED, **case)
    hindsight(network[:DEADLINE], 100 * arrivals[:1, :DEADLINE], DEADLINE)
    start = time.process_time()
    best = hindsight(network, arrivals, DEADLINE)
    seconds, due, gap = time.process_time() - start, best.due.sum(), best.reached - best.dropped
    print(f"{case}, {count} episodes\nhindsight: loss {best.dropped.sum() / due:.2%}, {seconds:.1f} s")
    print(f"  below the best such bound by at most {100 * gap.sum() / due:.3f} points, ", end="")
    print(f"and {100 * (gap / best.due).max():.3f} in the worst episode")
    for name in TABLES[QUEUES]:
        dropped(network[:SLOTS], arrivals[:1], name)
        start = time.process_time()
        lost = dropped(network, arrivals, name)
        seconds, below = time.process_time() - start, np.sum(lost < best.dropped)
        print(
            f"{name}: loss {lost.sum() / due:.2%}, {seconds:.1f} s, below the bound in {below} episodes", flush=True
        )


def bound() -> None:
    """Print the figures for 1,000 two-cell episodes."""
    compare(1000, TWO_CELLS)


def many() -> None:
    """Print the figures for a few episodes of more cells."""
    three, seven = MANY_CELLS
    compare(10, three)
    compare(1, seven)


def tune() -> None:
    """Print the loss of `deadline` at each base."""
    network, arrivals = draw_episodes(1000, TUNING_SEED, **TWO_CELLS)
    due = arrivals[:, : SLOTS - DEADLINE + 1].sum()
    for base in rules.BASES:
        print(f"base {base}: loss {dropped(network, arrivals, 'deadline', base=base).sum() / due:.2%}")


def brute_force(network: Network, waiting: FloatArray, rng: np.random.Generator) -> float:
    """Return one slot's best max-weight value on a grid of two cells, or by a long random search of more."""

    def values(alpha: FloatArray) -> FloatArray:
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


def search() -> None:
    """Print how far max-weight falls short of brute force, in the tenth slot of its own episodes."""
    for count, case in zip((1000, 100, 100), (TWO_CELLS, *MANY_CELLS), strict=True):
        network, arrivals = draw_episodes(count, SEED, **case)
        backlog, _ = next(itertools.islice(play(network, arrivals, "max-weight"), 9, None))
        now, rng, start = network[9::SLOTS], np.random.default_rng(SEED), time.process_time()
        found = rules.max_weight(now, backlog=backlog)
        micros = 1e6 * (time.process_time() - start) / count
        best = np.array([brute_force(now[n], backlog[n].sum(axis=1), rng) for n in range(count)])
        short = np.maximum(best - found.value, 0) / np.maximum(best, 1e-300)
        print(f"{case}, {count} slots: {micros:.0f} µs, short by {short.mean():.1e}, at worst {short.max():.1e}")
        if found.upper_bound is not None:
            gap = (found.upper_bound - found.value) / np.maximum(found.upper_bound, 1e-300)
            print(f"  proved within {gap.mean():.1e}, at worst {gap.max():.1e}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (bound, search, tune, many)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()
