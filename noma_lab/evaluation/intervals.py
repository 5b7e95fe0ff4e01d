"""Ratios of sums with 95% intervals, gathered chunk by chunk."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from noma_env.internal import FloatArray, IntArray
from noma_lab.evaluation.blocks import series_blocks


class Estimate(NamedTuple):
    """A value and its 95% interval. Each is `None` where the draws cannot give it."""

    value: float | None
    interval: tuple[float, float] | None


class Totals:
    """Sums and cross products of some quantities over independent episodes.

    A mean is the ratio of a quantity to the count of draws, and a share is its ratio to another quantity on
    the same draws. So one paired interval, by the delta method, serves both.
    """

    def __init__(self, quantities: int) -> None:
        self._episodes = 0
        self._sums = np.zeros(quantities)
        self._products = np.zeros((quantities, quantities))

    def add(self, values: FloatArray, episode_length: int) -> None:
        """Add `(quantities, draws)` values, episode after episode. The last episode may be short."""
        starts = np.arange(0, values.shape[1], episode_length)
        totals = values if episode_length == 1 else np.add.reduceat(values, starts, axis=1)
        self._episodes += totals.shape[1]
        self._sums += totals.sum(axis=1)
        self._products += totals @ totals.T

    def ratio(self, top: int, bottom: int) -> Estimate:
        """Return the sum of quantity `top` over that of `bottom`."""
        if self._sums[bottom] == 0:
            return Estimate(None, None)
        value, count, products = float(self._sums[top] / self._sums[bottom]), self._episodes, self._products
        if count < 2:
            return Estimate(value, None)
        residual = products[top, top] - 2 * value * products[top, bottom] + value**2 * products[bottom, bottom]
        error = math.sqrt(max(residual, 0) * count / (count - 1)) / self._sums[bottom]
        half = float(stdtrit(count - 1, 0.975) * error)
        return Estimate(value, (value - half, value + half))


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
            self._totals.add(values, self._episode_length)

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
        self._totals.add(np.stack([np.bincount(block, row) for row in values]), 1)
        self._waiting = []
        return int(block.max()) + 1 if block.max() + 1 < block.size else None

    def ratio(self, top: tuple[str, str], bottom: tuple[str, str] | None) -> Estimate:
        """Return the sum of one controller's quantity over that of another, or with no `bottom`, its mean."""
        if any(pair not in self._rows or pair in self._incomplete for pair in (top, bottom) if pair):
            return Estimate(None, None)
        return self._totals.ratio(self._rows[top], -1 if bottom is None else self._rows[bottom])
