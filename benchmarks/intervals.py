"""How often each kind of 95% interval holds the truth: the figures of docs/evaluation.md.

Each scenario is simulated once, at length, and that run's value is the truth.
A seed picks one study's draws or episodes from it at random, and the study goes through the code of `evaluate`.
A cell gives the coverage in percent, and in brackets how many studies printed an interval, if not all did.
"""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
from measuring import Run, Table, run_parts

from noma_env import make_recording, make_scenario
from noma_lab.evaluation.blocks import recording_blocks
from noma_lab.evaluation.conditions import conditions_of
from noma_lab.evaluation.controllers.lineup import line_up
from noma_lab.evaluation.draws import DrawPlan
from noma_lab.evaluation.intervals import Estimate, if_known
from noma_lab.evaluation.results import Results
from noma_lab.evaluation.study import run_comparison
from noma_lab.studies.chunks import Workers

SEED = 2027  # The rules were chosen on other seeds.
MOVING = {"preset": "mobile", "csi_delay": 0}
SEEDS = (200, 1000)  # A cell gives the coverage over the first of these counts of studies, and over all.

# The settings, the draws of the long run, and each study's draws and, for a recording, traces that take turns.
Case = tuple[dict[str, Any], int, list[tuple[int, int]]]
POWER_CONTROL: list[Case] = [
    ({"preset": "paper"}, 200_000, [(100, 0), (1000, 0)]),
    ({"preset": "paper", "min_rate": 4}, 200_000, [(100, 0), (1000, 0)]),
    ({"preset": "paper", "min_rate": 3e-6}, 500_000, [(10_000, 0)]),
    (MOVING, 400_000, [(1000, 0), (10_000, 0), (4000, 1), (400, 4)]),
    (MOVING | {"min_rate": 4}, 400_000, [(10_000, 0), (1000, 1), (10_000, 1)]),
]
QUEUES: list[Case] = [
    ({"preset": "queues"}, 400_000, [(1000, 0), (10_000, 0)]),
    ({"preset": "queues", "load": 2}, 400_000, [(1000, 0), (10_000, 0)]),
]


class LongRun(DrawPlan):
    """Draws in large chunks, which play many episodes at once."""

    @property
    def chunk_size(self) -> int:
        return min(self.draws, 100_000)


def power_control(run: Run) -> None:
    """The intervals of distributed's scores, on scenarios and on recordings."""
    measures = ("share", "sum_rate", "outage", "avoidable_outage", "jain", "power_w")
    table = Table("Scenario", "Outage", "Draws", "Recorded traces", *measures)
    for case in run.size(POWER_CONTROL, [(MOVING, 1000, [(400, 0), (400, 4)])]):
        add_rows(table, case, ["distributed", "jspa"], "outage", measures, run.size(SEEDS, (1, 2)))


def queues(run: Run) -> None:
    """The intervals of max-weight's scores, with the difference and the ratio against distributed."""
    measures = ("loss", "excess_loss", "delay", "worst_user_loss", "delivered", "power_w", "ratio")
    table = Table("Scenario", "Loss", "Draws", "Recorded traces", *measures)
    for case in run.size(QUEUES, [({"preset": "queues"}, 1000, [(400, 0)])]):
        add_rows(table, case, ["max-weight", "distributed"], "loss", measures, run.size(SEEDS, (1, 2)))


def add_rows(
    table: Table, case: Case, names: list[str], rare: str, measures: tuple[str, ...], seeds: tuple[int, int]
) -> None:
    """Print a row for each size of study on one scenario, with the true value of the measure `rare`.

    `names` are the controller and its reference.
    """
    settings, length, studies = case
    plan = LongRun(make_scenario(settings), length, SEED)
    whole = run_comparison(
        conditions_of(plan, names[1], None), line_up(names, plan.source), Workers(), None, Results
    )
    found = {"0": whole.per_draw(names[0]), "1": whole.per_draw(), "reference": whole.per_draw()}
    arrays = {f"{who}.{key}": own[key] for who, own in found.items() for key in own.keys() - {"status", "alpha"}}
    if any(traces for _, traces in studies):
        gain = np.concatenate([plan.chunk(index).truth.gain for index in range(plan.chunks)])
    slots, truth = plan.episode_length, estimates(whole)
    for draws, traces in studies:
        held = defaultdict(list)
        for seed in range(max(seeds)):
            # A recording's repeats would be counted as one, so its episodes are picked without replacement.
            episodes = np.random.default_rng([SEED, seed]).choice(length // slots, draws // slots, not traces)
            rows = (slots * episodes[:, None] + np.arange(slots)).reshape(traces or 1, -1).T.ravel()
            chunk = {key: values.take(rows, axis=0) for key, values in arrays.items()}
            chunk |= {f"{who}.seconds": np.array(float(who == "0")) for who in found}
            described = whole.settings | {"draws": draws}
            if traces:
                recording = make_recording(replace(plan.source.template, gain=gain[rows]), split="all")
                chunk["block"] = recording_blocks(recording)
                described |= {"scenario": recording.settings(), "episode_length": 1}
            for each, (_, interval) in estimates(Results(described, [chunk], None)).items():
                held[each].append(if_known(interval) and interval[0] <= truth[each].value <= interval[1])
        label = ", ".join(f"{key}={value}" for key, value in settings.items()).removeprefix("preset=")
        cells = (" / ".join(cell(held[each][:count]) for count in seeds) for each in measures)
        table.row(label, f"{truth[rare].value:.2g}", f"{draws:,}", traces, *cells)


def estimates(result: Results) -> dict[str, Estimate]:
    """Return the first method's estimates. At full power the watts never vary, so `jspa` gives those."""
    name, other = result.methods
    found = {each: result.estimate(name, each) for each in result.measures if each not in ("value", "rate_p5")}
    if "loss" in found:
        return found | {"ratio": result.ratio(name, other)}
    return found | {"power_w": result.estimate(other, "power_w")}


def cell(held: list[bool | None]) -> str:
    """Return the coverage among the studies that have an interval."""
    printed = [each for each in held if each is not None]
    if not printed:
        return "none"
    return f"{100 * np.mean(printed):.1f}" + (f" ({len(printed)})" if len(printed) < len(held) else "")


if __name__ == "__main__":
    run_parts(__doc__, [power_control, queues])
