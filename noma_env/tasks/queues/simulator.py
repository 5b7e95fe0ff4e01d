"""The simulator of `QueuedNOMA-v0`."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.random import Generator

from noma_env.channels.traffic import DEFAULTS
from noma_env.environments.actions import action_form
from noma_env.environments.info import batch_info, blank_outcome
from noma_env.environments.simulator import Simulator
from noma_env.model.network import pack
from noma_env.model.observation import Report
from noma_env.model.powers import score_powers
from noma_env.support.arrays import BoolArray, Float32Array, FloatArray
from noma_env.tasks.queues.backlogs import deadline_of, report_with, split_by_backlog, with_backlog
from noma_env.tasks.queues.service import serve
from noma_env.tasks.queues.task import QUEUES

QUEUE_KEYS = ("arrived", "delivered", "dropped", "waiting")  # of `info`, each with one value a user


class QueueSimulator(Simulator):
    """Each step's action sets the powers of one slot, and what it leaves unserved waits for the next."""

    task = QUEUES
    per_user_keys = (*Simulator.per_user_keys, *QUEUE_KEYS)

    def __init__(self, count: int, settings: Mapping[str, Any]) -> None:
        if settings.get("load", 0) is None:
            load = DEFAULTS["load"]
            warnings.warn(
                f"load=None cannot turn off the queues of {self.task.value}, so the load is {load:g}. For no "
                "queues, use MultiCellNOMA-v0.",
                stacklevel=1,
            )
            settings = {**settings, "load": load}
        super().__init__(count, settings)

    def _set_up(self, own: Mapping[str, Any]) -> None:
        self.action = action_form(own["action"], own["levels"])
        self.action_space = self.action.space(self.source.template)
        self._cells = pack(self.source.template)[1]
        self._backlog = self._left = np.zeros((self.count, self.source.num_users, deadline_of(self.source)))

    def _learned_settings(self) -> dict[str, Any]:
        return self.action.settings() | {"deadline": self._backlog.shape[2]}

    def score(self, action: Any, leading: tuple[int, ...]) -> tuple[FloatArray, dict[str, Any]]:
        gain = self.stream.slot.gain
        decided = self.action.decode(action, self.source.template, leading).reshape(self.count, -1)
        if self.action.sets_powers:
            outcome = score_powers(gain, self._cells, decided)
        else:
            outcome = split_by_backlog(gain, self._cells, decided, self._backlog)
        service = serve(self._backlog, outcome.rate)
        self._left = service.left
        flows = self._backlog[..., 0].copy(), service.delivered, service.dropped, service.waiting
        return np.einsum("nu->n", service.delivered), batch_info(outcome) | dict(
            zip(QUEUE_KEYS, flows, strict=True)
        )

    def cell_rewards(self, gain: FloatArray, info: dict[str, Any]) -> list[float]:
        cell = self.source.template.cell
        return [float(info["delivered"][cell == station].sum()) for station in range(self.source.num_cells)]

    def blank_info(self) -> dict[str, Any]:
        cells, users = self.source.num_cells, self.source.num_users
        blank = batch_info(blank_outcome(self.count, (cells,), users))
        return blank | {key: np.zeros((self.count, users)) for key in QUEUE_KEYS}

    def reset(self, rng: Generator, reseeded: bool) -> None:
        super().reset(rng, reseeded)
        self._receive(np.zeros_like(self._backlog))

    def restart(self, rng: Generator, rows: BoolArray) -> None:
        super().restart(rng, rows)
        self._receive(self._backlog * ~rows[:, None, None])

    def advance(self, rng: Generator) -> None:
        super().advance(rng)
        self._receive(self._left)

    def advance_one(self, rng: Generator) -> Float32Array:
        self.advance(rng)
        return self.observations()[0]

    def observations(self) -> Float32Array:
        return with_backlog(self.stream.slot.observation, self._backlog)

    def report(self) -> Report[Any]:
        return report_with(super().report(), self._backlog.copy())

    def _receive(self, backlog: FloatArray) -> None:
        """Take a new array as the backlog, with the present slot's arrivals as its youngest data."""
        backlog[..., 0] = self.stream.slot.arrivals
        self._backlog = backlog
