"""A source as three layers: true channels, the reports that a controller gets of them, and any traffic."""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from noma_env.channels.traffic import Traffic
from noma_env.channels.truth import TrueChannels, Truth
from noma_env.model.network import frozen
from noma_env.model.observation import log_snr_per_gain, observe, observe_live_links
from noma_env.support.arrays import Float32Array, FloatArray
from noma_env.support.units import NEPERS_PER_DB


class Reporting(NamedTuple):
    """How a report differs from the true channel."""

    delay: int = 0  # its age in slots
    error_db: float = 0.0  # the standard deviation of the error in each gain

    def measure(self, rng: Generator, gain: FloatArray) -> FloatArray:
        """Return gains with their error. Long-term gains are averages of many reports, so they have none."""
        if not self.error_db:
            return gain
        return frozen(gain * np.exp(NEPERS_PER_DB * self.error_db * rng.standard_normal(gain.shape)))


PERFECT = Reporting()


class Slot(NamedTuple):
    """One slot of each parallel network, through all three layers. Its arrays are never written again."""

    observation: Float32Array  # (count, size) of the links
    gain: FloatArray  # (count, B, U) the true gains; with carriers, it and the next two are (count, K, B, U)
    reported: FloatArray | None  # (count, B, U), or None where reports are perfect
    long_term: FloatArray | None  # (count, B, U) as reported, or None likewise
    position: FloatArray | None  # (count, U, 2) metres, or None for recorded channels
    arrivals: FloatArray | None  # (count, U) the data that arrives, or None with no traffic


class Layers:
    """The three layers of a source whose networks are like `template`."""

    def __init__(
        self, template: Any, channels: TrueChannels, reporting: Reporting = PERFECT, traffic: Traffic | None = None
    ) -> None:
        self.channels, self.reporting, self.traffic = channels, reporting, traffic
        self._perfect, self._scale = reporting == PERFECT, log_snr_per_gain(template)

    def draw(self, rng: Generator, count: int) -> Slot:
        """Draw a slot of `count` independent networks. Its reports have no delay."""
        truth = self.channels.draw(rng, count, with_long_term=not self._perfect)
        return self.slot(rng, truth, truth)

    def slot(self, rng: Generator, now: Truth, then: Truth) -> Slot:
        """Lay traffic and reports over the channels. `then` are the channels that the reports tell of."""
        gain, _, position = now
        observed = observe if self.channels.has_dead_links else observe_live_links
        arrivals = None if self.traffic is None else self.traffic.draw(rng, (len(gain), gain.shape[-1]))
        if self._perfect:
            return Slot(observed(self._scale, gain, None), gain, None, None, position, arrivals)
        reported, long_term = self.reporting.measure(rng, then.gain), then.long_term
        return Slot(observed(self._scale, reported, long_term), gain, reported, long_term, position, arrivals)
