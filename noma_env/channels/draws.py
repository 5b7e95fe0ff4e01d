"""Whole episodes of a source, drawn in advance, so that every controller can meet the same ones."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from noma_env.channels.layers import Slot
from noma_env.channels.recording import Source
from noma_env.channels.streams import open_stream
from noma_env.model.network import frozen, with_gain
from noma_env.model.observation import Report, report_for
from noma_env.model.task import Task
from noma_env.support.arrays import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Draws:
    """A batch of true networks, and what was reported of each."""

    truth: Any  # a Network or a MultiCarrierNetwork
    report: Report[Any]
    arrivals: FloatArray | None = None  # (draws, U) the data that arrives, where there is traffic
    position: FloatArray | None = None  # (draws, U, 2) metres, where they are known
    episode_length: int = 1  # Each run of this many draws is one episode, in time order.
    block: IntArray | None = None  # For recorded draws, the group of dependent ones that each belongs to.

    @property
    def task(self) -> Task:
        """The task that they pose."""
        return self.report.task

    def __len__(self) -> int:
        return len(self.truth)

    def __getitem__(self, rows: Any) -> "Draws":
        """Select draws, each of which then stands by itself."""
        arrivals, position = (None if part is None else part[rows] for part in (self.arrivals, self.position))
        return Draws(self.truth[rows], self.report[rows], arrivals, position)


def report_of(source: Source, slot: Slot) -> Report[Any]:
    """Return what a controller is told of a slot's channels, as a batch."""
    reported = with_gain(source.template, slot.gain if slot.reported is None else slot.reported)
    return report_for(source.task, reported, long_term=slot.long_term)


def draws_of(source: Source, slot: Slot, episode_length: int = 1) -> Draws:
    """Return the rows of a slot as draws."""
    truth = with_gain(source.template, slot.gain)
    return Draws(truth, report_of(source, slot), slot.arrivals, slot.position, episode_length)


def streamed_episodes(source: Source, rng: Generator, count: int, length: int) -> Draws:
    """Return the first `length` slots of a stream of `count` networks, episode after episode."""
    stream = open_stream(source, rng, count)
    slots = [stream.slot]
    for _ in range(length - 1):
        stream.advance(rng)
        slots.append(stream.slot)

    def joined(parts: Any) -> Any:
        return None if parts[0] is None else frozen(np.stack(parts, axis=1).reshape(-1, *parts[0].shape[1:]))

    return draws_of(source, Slot._make(map(joined, zip(*slots, strict=True))), length)


def draw_episodes(source: Source, rng: Generator, count: int, length: int) -> Draws:
    """Return `count` episodes of `length` slots. Unless the source moves, they are drawn all at once."""
    if source.moves:
        return streamed_episodes(source, rng, count, length)
    return draws_of(source, source._layers.draw(rng, count * length), length)
