"""Each number of a table stands under its own heading, in that heading's unit."""

import csv
import re

import numpy as np
import pytest

from noma_env import Network, make_scenario
from noma_lab import evaluate


def printed_row(result, name):
    """Return the first number under each heading of the readable table."""
    lines = [re.split(r"\s{2,}", line.strip()) for line in result.table().splitlines()]
    headings, cells = (next(line for line in lines if line[0] == first) for first in ("method", name))
    return {heading: float(cell.split()[0]) for heading, cell in zip(headings[1:], cells[1:], strict=True)}


def csv_row(result):
    return next(csv.DictReader(result.table("csv").splitlines()))


def test_the_columns_of_rates_worked_by_hand():
    # At full power the rates are 0.58, 1.32, 2.81 and 3.91. At half they are 0.32, 0.81, 2 and 3, and 1 is needed.
    network = Network(gain=np.reshape([0.5, 1.5, 6, 14], (4, 1, 1)), cell=[0], max_power=1, noise=1, min_rate=1)
    result, share = evaluate({"half": lambda network: [0.5]}, network), 5 / np.log2(2.5 * 7 * 15)
    printed, stored = printed_row(result, "half"), csv_row(result)
    assert [printed[key] for key in ("sum rate", "% of optimum", "outage %", "avoidable %")] == pytest.approx(
        [5 / 4, 100 * share, 50, 25], abs=0.005
    )
    assert [float(stored[key]) for key in ("sum_rate", "share", "outage", "avoidable_outage")] == pytest.approx(
        [5 / 4, share, 0.5, 0.25]
    )


def test_the_columns_of_queues_are_those_of_the_slots():
    result = evaluate("distributed", make_scenario("queues", load=8), draws=3000, reference="distributed")
    slots = result.per_draw("distributed")
    dropped, due = (slots[key].reshape(30, 100, 4).sum(axis=1) for key in ("dropped", "due"))
    loss, worst = dropped.sum() / due.sum(), (dropped / due).max(axis=1).mean()
    printed, stored = printed_row(result, "distributed"), csv_row(result)
    assert [printed[key] for key in ("loss %", "worst user's loss %", "delay")] == pytest.approx(
        [100 * loss, 100 * worst, slots["waited"].sum() / slots["delivered"].sum()], abs=0.005
    )
    assert float(stored["loss_low"]) < float(stored["loss"]) == pytest.approx(loss)
    assert loss < float(stored["loss_high"])
