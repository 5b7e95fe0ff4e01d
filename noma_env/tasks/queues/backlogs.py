"""The data that waits: how an episode carries it, how it is observed, and how a station splits α by it."""

from dataclasses import replace

import numpy as np
from numba import uintp

from noma_env.channels.draws import Draws
from noma_env.channels.recording import Source
from noma_env.model.allocation import Allocation
from noma_env.model.capped import split_capped
from noma_env.model.observation import BOUND, Report, report_for
from noma_env.model.physics import Cells
from noma_env.model.splitting import Outcome
from noma_env.model.task import Carryover
from noma_env.support.arrays import Float32Array, FloatArray
from noma_env.support.compiled import leaf
from noma_env.tasks.queues.service import serve


class Backlogs(Carryover):
    """The queues of a batch of episodes. They start empty."""

    def __init__(self, source: Source, episodes: int) -> None:
        self._backlog = np.zeros((episodes, source.num_users, deadline_of(source)))

    def show(self, draws: Draws) -> Draws:
        self._backlog[..., 0] = draws.arrivals
        return replace(draws, report=report_with(draws.report, self._backlog.copy()))

    def settle(self, result: Allocation) -> dict[str, FloatArray]:
        service = serve(self._backlog, result.rate)
        self._backlog = service.left
        return {"delivered": service.delivered, "dropped": service.dropped, "waited": service.waited}


def deadline_of(source: Source) -> int:
    """Return the slots that a source's data may wait, its first included."""
    traffic = source._layers.traffic
    assert traffic is not None
    return traffic.deadline


def report_with(report: Report, backlog: FloatArray) -> Report:
    """Return a report of the channels with a backlog added."""
    return report_for(report.task, report.network, long_term=report.long_term, backlog=backlog)


def split_by_backlog(gain: FloatArray, cells: Cells, alpha: FloatArray, backlog: FloatArray) -> Outcome:
    """Return the outcome of α when each station weights its users by their backlogs, and serves no more."""
    waiting = np.einsum("nua->nu", backlog)
    return split_capped(gain, cells, np.ascontiguousarray(alpha), waiting, waiting)


def with_backlog(observation: Float32Array, backlog: FloatArray) -> Float32Array:
    """Return `(draws, size)` observations followed by the backlogs, user by user, as log2(1 + data) / 2 up to 4."""
    log_backlog = np.log2(1 + backlog.reshape(len(observation), -1), dtype=np.float32)
    joined = np.empty((len(observation), observation.shape[1] + log_backlog.shape[1]), np.float32)
    _join(observation, log_backlog, joined)
    return joined


@leaf
def _join(observation: Float32Array, log_backlog: Float32Array, joined: Float32Array) -> None:
    links = observation.shape[1]
    for n in range(len(joined)):
        for link in range(links):
            joined[n, link] = observation[n, link]
        for entry in range(log_backlog.shape[1]):
            joined[n, uintp(links + entry)] = min(log_backlog[n, entry] * np.float32(0.5), np.float32(BOUND))
