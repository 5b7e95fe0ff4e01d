"""What a controller is told: the report of the channel, and its observation vector."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Generic

import numpy as np
from gymnasium import spaces
from numba import uintp

from noma_env.model.network import AnyNetwork, BaseNetwork, pack_any
from noma_env.model.task import Task, task_of
from noma_env.support.arrays import Float32Array, FloatArray
from noma_env.support.compiled import leaf
from noma_env.support.units import NEPERS_PER_DB

# observation = clip((SNR in dB − CENTRE_DB) / SCALE_DB, ±BOUND), which spans −40 to 120 dB.
CENTRE_DB = 40.0
SCALE_DB = 20.0
BOUND = 4.0


@dataclass(frozen=True, eq=False)
class Report(Generic[AnyNetwork]):
    """All that a controller may know about one network or a batch.

    Attributes:
        network: the `Network` or `MultiCarrierNetwork` as reported. With perfect channel knowledge it is the
            true one.
        long_term: the reported gains without fading, shaped as `network.gain`, or `None` where channel
            knowledge is perfect.
        backlog: with queues, the `(..., U, deadline)` data that is waiting, by age, with this slot's arrivals
            first. Otherwise `None`.
    """

    network: AnyNetwork
    long_term: FloatArray | None = None
    backlog: FloatArray | None = None

    @cached_property
    def task(self) -> Task:
        """The task that it poses, which is its source's. Its `value` is the id of the environment."""
        return task_of(self.network, vars(self))  # Only a report that a user has built comes here.

    @property
    def observation(self) -> Float32Array:
        """The environment's observation of this report, with one row a draw for a batch."""
        gain = pack_any(self.network)[0]
        long_term = None if self.long_term is None else np.ascontiguousarray(self.long_term).reshape(gain.shape)
        rows = self.task.observation(self, observe(log_snr_per_gain(self.network), gain, long_term))
        return rows if self.network.batched else rows[0]

    def __getitem__(self, index: Any) -> "Report[AnyNetwork]":
        """Select draws of a batch."""
        parts = {field.name: getattr(self, field.name) for field in fields(self)}
        return report_for(self.task, **{name: part[index] for name, part in parts.items() if part is not None})


def report_for(task: Task, network: AnyNetwork, **parts: FloatArray | None) -> Report[AnyNetwork]:
    """Return a report that carries its task."""
    report = Report(network, **parts)
    vars(report)["task"] = task
    return report


def observation_box(size: int) -> spaces.Box:
    """Return the space of `size` observed links."""
    return spaces.Box(-BOUND, BOUND, (size,), np.float32)


def log_snr_per_gain(network: BaseNetwork) -> FloatArray:
    """Return ln(budget / noise) for each link of one draw, in the order of an observation.

    A carrier has the same share of the budget as of the noise, so each has the whole band's values.
    """
    one_carrier = np.log(network.max_power[:, None] / network.noise)
    return np.broadcast_to(one_carrier, pack_any(network)[0].shape[1:]).flatten()


def observe_live_links(
    log_snr_per_gain: FloatArray, gain: FloatArray, long_term: FloatArray | None
) -> Float32Array:
    """Return `(draws, B·U)` scaled SNRs, station by station, followed by the long-term ones if given.

    Gains of `(draws, K, B, U)` give K·B·U of each, carrier by carrier. All arrays are in C order. A gain of 0
    brings a warning, so `observe` is the usual choice, though it takes longer to call.
    """
    draws, links = len(gain), log_snr_per_gain.size
    observation = np.empty((draws, links if long_term is None else 2 * links), np.float32)
    _rescale(np.log(gain), None if long_term is None else np.log(long_term), log_snr_per_gain, observation)
    return observation


observe = np.errstate(divide="ignore")(observe_live_links)  # A dead link's −∞ is clipped like any other.


@leaf
def _rescale(
    log_gain: FloatArray, log_long_term: FloatArray | None, log_snr_per_gain: FloatArray, observation: Float32Array
) -> None:
    def scaled(log_snr: float) -> float:
        return min(max((log_snr * (1 / NEPERS_PER_DB) - CENTRE_DB) * (1 / SCALE_DB), -BOUND), BOUND)

    links = log_snr_per_gain.size
    for n in range(len(observation)):
        for link in range(links):
            place = uintp(n * links + link)
            observation[n, link] = scaled(log_gain.flat[place] + log_snr_per_gain[link])
            if log_long_term is not None:
                observation[n, uintp(links + link)] = scaled(log_long_term.flat[place] + log_snr_per_gain[link])
