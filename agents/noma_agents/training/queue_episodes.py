"""Episodes with queues, drawn in advance and then played by a controller."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.random import Generator

from noma_env import Report
from noma_env.channels.draws import report_of
from noma_env.channels.layers import Slot
from noma_env.channels.recording import Source
from noma_env.channels.streams import open_stream
from noma_env.model.network import pack
from noma_env.model.powers import score_powers
from noma_env.support.arrays import FloatArray
from noma_env.tasks.queues.backlogs import report_with
from noma_env.tasks.queues.service import Service, serve


class Episodes:
    """The channels and arrivals of `count` episodes, which are the same for every controller that plays them."""

    def __init__(self, source: Source, rng: Generator, count: int, length: int) -> None:
        self.source, self.deadline = source, int(source.settings()["deadline"])
        stream = open_stream(source, rng, count)
        self.slots: list[Slot] = [stream.slot]
        for _ in range(length - 1):
            stream.advance(rng)
            self.slots.append(stream.slot)

    def play(self, decide: Callable[[Report], FloatArray]) -> Iterator[tuple[FloatArray, Service]]:
        """Yield each slot's backlog and service, from empty queues, under a controller that returns watts."""
        cells = pack(self.source.template)[1]
        backlog = np.zeros((len(self.slots[0].gain), self.source.num_users, self.deadline))
        for slot in self.slots:
            backlog[..., 0] = slot.arrivals
            power = decide(report_with(report_of(self.source, slot), backlog))
            service = serve(backlog, score_powers(slot.gain, cells, power).rate)
            yield backlog, service
            backlog = service.left.copy()

    def loss(self, decide: Callable[[Report], FloatArray]) -> float:
        """Return the share of the due data that a controller drops."""
        return float(sum(service.dropped.sum() for _, service in self.play(decide))) / self.due

    @property
    def gain(self) -> FloatArray:
        """The true gains, slot after slot, as `(length · count, B, U)`."""
        return np.concatenate([slot.gain for slot in self.slots])

    @property
    def due(self) -> float:
        """The data whose deadline falls within the episodes."""
        return float(np.sum([slot.arrivals for slot in self.slots[: max(len(self.slots) - self.deadline + 1, 0)]]))
