"""Ratios of sums with 95% intervals, gathered chunk by chunk."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from noma_env.support.arrays import FloatArray, IntArray
from noma_lab.evaluation.blocks import series_blocks
from noma_lab.evaluation.interval_rules import Kind, Sums, interval_of

_BINS = 4096
_UNKNOWN = (math.nan, math.nan)  # Programs unpack the interval of any two samples or more, so it stays a pair.


class Estimate(NamedTuple):
    """A value and its 95% interval. One sample's is `None`, and any other that cannot be given has NaN ends."""

    value: float | None
    interval: tuple[float, float] | None


class Finding(NamedTuple):
    """An estimate, and if it has a value but no interval, the reason."""

    estimate: Estimate
    reason: str | None = None


def if_known(interval: tuple[float, float] | None) -> tuple[float, float] | None:
    """Return an interval, or `None` if its ends are NaN."""
    return None if interval is None or math.isnan(interval[0]) else interval


class Totals:
    """Sums and cross products of some quantities over independent episodes.

    A mean is the ratio of a quantity to the count of draws, and a share is its ratio to another quantity on
    the same draws. So one paired interval, by the delta method, serves both. Episodes are also dealt into
    a fixed number of bins, which keep the rare ones apart in little memory.
    """

    def __init__(self, quantities: int) -> None:
        self._episodes = 0
        self._sums, self._greatest, self._peaks = np.zeros((3, quantities))
        self._bins = np.zeros((quantities, _BINS))
        self._products = np.zeros((quantities, quantities))

    def add(self, values: FloatArray, starts: IntArray) -> None:
        """Add `(quantities, draws)` values, whose episodes begin at `starts`. The last quantity is always 1."""
        totals = values if len(starts) == values.shape[1] else np.add.reduceat(values, starts, axis=1)
        self._peaks = np.maximum(self._peaks, values.max(axis=1))
        for first in range(0, totals.shape[1], _BINS):
            part = totals[:, first : first + _BINS]
            self._bins[:, (self._episodes + np.arange(part.shape[1])) % _BINS] += part
        self._episodes += totals.shape[1]
        self._greatest = np.maximum(self._greatest, totals.max(axis=1))
        self._sums += totals.sum(axis=1)
        self._products += totals @ totals.T

    def ratio(self, top: int, bottom: int, kind: Kind) -> Finding:
        """Return the sum of quantity `top` over that of `bottom`."""
        if self._sums[bottom] == 0:
            return Finding(Estimate(None, None))
        value, products = float(self._sums[top] / self._sums[bottom]), self._products
        squares = products[top, top] - 2 * value * products[top, bottom] + value**2 * products[bottom, bottom]
        bins = self._bins[:, : self._episodes]
        extremes = self._peaks[top], self._greatest[bottom], self._greatest[-1] == 1
        found = interval_of(Sums(bins[top], bins[bottom], self._episodes, squares, *extremes), kind)
        if isinstance(found, str):
            return Finding(Estimate(value, _UNKNOWN if self._episodes > 1 else None), found)
        return Finding(Estimate(value, found))


class Means:
    """The sums of each controller's quantities, from which come means and paired ratios with intervals."""

    def __init__(self, episode_length: int, recorded: bool) -> None:
        self._episode_length, self._recorded = episode_length, recorded
        self._rows: dict[tuple[str, str], int] = {}  # by controller and measure; the count of draws comes last
        self._incomplete: set[tuple[str, str]] = set()  # A folder that two releases filled lacks some measures.
        self._waiting: list[tuple[FloatArray, IntArray | None]] = []  # A recording's block may span chunks.

    def add(self, measures: Mapping[str, Mapping[str, FloatArray]], block: IntArray | None) -> None:
        """Add one chunk: each controller's measures, and for a recording each draw's block."""
        flat = {(key, name): values for key, own in measures.items() for name, values in own.items()}
        if not self._rows:
            self._rows = {pair: row for row, pair in enumerate(flat)}
            self._totals = Totals(len(flat) + 1)
        self._incomplete |= self._rows.keys() - flat.keys()
        ones = np.ones(len(next(iter(flat.values()))))
        values = np.stack([*(flat.get(pair, ones) for pair in self._rows), ones])
        if self._recorded:
            self._waiting.append((values, block))
        else:
            self._totals.add(values, np.arange(0, len(ones), self._episode_length))

    def finish(self) -> int | None:
        """Total a recording's draws block by block. Return the number of blocks, if it is below that of draws."""
        if not self._waiting:
            return None
        values = np.concatenate([values for values, _ in self._waiting], axis=1)
        known = [block for _, block in self._waiting if block is not None]
        if len(known) == len(self._waiting):
            block = np.concatenate(known)
        else:  # Release 0.1.0 stored no blocks, so its scores stand in for the channels.
            scores = values[[row for (_, name), row in self._rows.items() if name == "value"]]
            block = series_blocks(scores.T)
        order = np.argsort(block, kind="stable")
        starts = np.unique(block[order], return_index=True)[1]  # The first draws of a file may miss some blocks.
        self._totals.add(values[:, order], starts)
        self._waiting = []
        return len(starts) if len(starts) < block.size else None

    def ratio(self, top: tuple[str, str], bottom: tuple[str, str] | None, kind: Kind) -> Finding:
        """Return the sum of one controller's quantity over that of another, or with no `bottom`, its mean."""
        if any(pair not in self._rows or pair in self._incomplete for pair in (top, bottom) if pair):
            return Finding(Estimate(None, None))
        return self._totals.ratio(self._rows[top], -1 if bottom is None else self._rows[bottom], kind)
