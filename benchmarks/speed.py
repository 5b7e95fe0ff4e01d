"""Print every ratio of docs/performance.md from one run. Use an otherwise idle machine.

Usage: python benchmarks/speed.py [SECTION...]. The sections are the functions in `SECTIONS`.
"""

import importlib.util
import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

import gymnasium as gym
import numpy as np

import noma_env
from noma_baselines import solve
from noma_lab import evaluate

ID = "MultiCellNOMA-v0"
BATCH = 1024
ROUNDS = 21
FIRST_STEP = f"import gymnasium, noma_env; env = gymnasium.make('{ID}'); env.reset(seed=0); env.step([1, 1])"

Job = tuple[Callable[[], object], int]  # Some work, and how many units it does.


def race(jobs: dict[str, Job], rounds: int = ROUNDS) -> dict[str, float]:
    """Return each job's median seconds a unit. The jobs take turns, so that all meet the same machine."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds + 1):
        for name, (work, units) in jobs.items():
            start = time.perf_counter()
            work()
            times[name].append((time.perf_counter() - start) / units)
    return {name: float(np.median(seconds[1:])) for name, seconds in times.items()}  # The first compiles.


def show(label: str, ratio: float, target: str = "", detail: str = "") -> None:
    print(f"{label:<58}{ratio:>10.3g}  {target:<8}{detail}", flush=True)


def yardstick() -> Job:
    """Draw the random numbers of `paper` networks with NumPy's default generator."""
    rng, shape = np.random.default_rng(0), (BATCH, 8)

    def work() -> None:
        for _ in range(101):
            rng.standard_normal(shape), rng.standard_exponential(shape), rng.random(shape)

    return work, 101 * BATCH


def stepping(name: str, steps: int) -> Job:
    """Step one environment with random actions, resets included."""
    env = gym.make(name)
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(steps)]

    def work() -> None:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    return work, steps


def single() -> None:
    jobs = {ID: stepping(ID, 5000), "CartPole-v1": stepping("CartPole-v1", 5000)}
    if importlib.util.find_spec("mobile_env"):
        jobs["mobile-env"] = stepping("mobile_env:mobile-small-central-v0", 100)
    else:
        print("mobile-env is not installed, so it is left out.")
    seconds = race(jobs)
    for peer in list(jobs)[1:]:
        detail = f"{1 / seconds[ID]:,.0f} and {1 / seconds[peer]:,.0f} steps/s"
        show(
            f"One environment's speed over {peer}'s", seconds[peer] / seconds[ID], ">= 1" * ("Cart" in peer), detail
        )


def vector() -> None:
    env = gym.make_vec(ID, BATCH)
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(101)]

    def episode() -> None:
        for action in actions:  # The last call only resets, and is not counted as a step.
            env.step(action)

    seconds = race({"step": (episode, 100 * BATCH), "yardstick": yardstick()})
    detail = f"{1e9 * seconds['step']:.0f} ns; the yardstick is {1e9 * seconds['yardstick']:.0f} ns"
    show("Vector step at 1,024, in yardsticks", seconds["step"] / seconds["yardstick"], "<= 2.5", detail)


def numpy_algorithm_1(network: noma_env.Network) -> np.ndarray:
    """Return the best sum rate on the 101 × 101 grid, for two users a cell at 1 bit/s/Hz, by broadcasting."""
    alpha = np.linspace(0, 1, 101)
    snr = network.gain * network.max_power[:, None] / network.noise
    rates = []
    for b in range(2):
        users = network.cell == b
        floor = (1 + snr[:, 1 - b, users, None] * alpha) / snr[:, b, users, None]
        weak, head = floor.max(axis=1)[:, None], floor.min(axis=1)[:, None]
        spare = alpha[:, None] - weak - 2 * head
        rates.append(np.where(spare >= 0, np.log2(4 + np.abs(spare) / head), -np.inf))
    return (rates[0] + rates[1].swapaxes(1, 2)).max(axis=(1, 2), initial=0)


def solver() -> None:
    network = noma_env.make_scenario("paper").sample(100_000, seed=0)
    few = network[:100]
    np.testing.assert_allclose(numpy_algorithm_1(few), solve(few, "jspa-grid").sum_rate)
    exact, grid = (lambda: solve(network, "jspa"), len(network)), (lambda: numpy_algorithm_1(few), len(few))
    seconds = race({"jspa": exact, "NumPy Algorithm 1": grid, "yardstick": yardstick()})
    for name, target in (("jspa", "<= 5"), ("NumPy Algorithm 1", "")):
        show(
            f"{name}, yardsticks a draw",
            seconds[name] / seconds["yardstick"],
            target,
            f"{1e9 * seconds[name]:,.0f} ns",
        )


def training() -> None:
    from training import environment_share

    show("The environment's share of PPO training, %", 100 * environment_share(), "< 10")


def python(code: str, **variables: str) -> str:
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=os.environ | variables, check=True, capture_output=True, text=True).stdout


def start() -> None:
    seconds = race(
        {code: (lambda code=code: python(code), 1) for code in ("pass", "import gymnasium", FIRST_STEP)}, 9
    )
    ours, theirs = seconds[FIRST_STEP] - seconds["pass"], seconds["import gymnasium"] - seconds["pass"]
    show("Import and first step over importing gymnasium", ours / theirs, "<= 7", f"{ours:.2f} and {theirs:.2f} s")
    with tempfile.TemporaryDirectory() as cache:
        solving = "import noma_env as e, noma_baselines as b; b.solve(e.make_scenario({!r}).sample(1), 'jspa')"
        stages = {"first step": FIRST_STEP, "two-cell jspa": solving.format("paper"), "jspa": solving.format("hex")}
        for label, code in stages.items():
            begun = time.perf_counter()
            python(code, NUMBA_CACHE_DIR=cache)
            show(f"Compiling, once: {label}, s", time.perf_counter() - begun)


def scale() -> None:
    measured = {}
    for draws in (10**6, 10**7):
        with tempfile.TemporaryDirectory() as folder:
            code = (
                "import resource, time; from noma_lab import evaluate; methods = ['jspa', 'distributed']\n"
                "evaluate(methods, draws=1); start = time.perf_counter()\n"
                f"evaluate(methods, draws={draws}, out={folder!r})\n"
                "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
            )
            # A process that is forked from this one would start with this one's peak memory.
            launcher = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {code!r}], check=True)"
            measured[draws] = [float(value) for value in python(launcher).split()]
    (small, _), (large, peak) = measured.values()
    show("Time for 10 million draws over 1 million", large / small, "~ 10", f"{large:.1f} and {small:.1f} s")
    show("Peak memory for 10 million draws, GB", peak * (1 if sys.platform == "darwin" else 1024) / 1e9, "<= 1")


def workers() -> None:
    seeds = itertools.count()
    jobs = {str(n): (lambda n=n: evaluate("jspa-grid", draws=40_000, seed=next(seeds), jobs=n), 1) for n in (1, 2)}
    seconds = race(jobs, 3)
    detail = f"{seconds['1']:.1f} and {seconds['2']:.1f} s"
    show("Two workers' speed over one's", seconds["1"] / seconds["2"], ">= 1.7", detail)


SECTIONS = {section.__name__: section for section in (single, vector, solver, start, scale, workers, training)}

if __name__ == "__main__":
    print(f"{'':<58}{'measured':>10}  target")
    for chosen in sys.argv[1:] or SECTIONS:
        SECTIONS[chosen]()
