"""Scoring controllers on the same draws."""

import os
import uuid
import warnings
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from noma_lab.evaluation.controllers.fingerprint import fingerprint, rehashed
from noma_lab.evaluation.controllers.identity import identity
from noma_lab.evaluation.controllers.kinds import Controller
from noma_lab.evaluation.controllers.schedulers import Hindsight
from noma_lab.evaluation.controllers.stored_aims import with_stored_aims
from noma_lab.evaluation.draws import Draws
from noma_lab.evaluation.players import Player
from noma_lab.evaluation.results import CHUNKS, Results
from noma_lab.evaluation.tasks.task import Task
from noma_lab.studies.chunks import Workers, run_chunks
from noma_lab.studies.folder import Arrays, ResultsFolder

Gathered = TypeVar("Gathered", bound=Results)

_NOT_THE_SAME = (
    "A folder is reused only for code that can be shown to be the same, with the same state. Use another folder, "
    "or open this one with noma_lab.load_results."
)

_warmed: set[uuid.UUID] = set()  # the studies that this process has warmed up


def run_task(
    task: Task,
    controllers: dict[str, Controller],
    workers: Workers,
    out: str | os.PathLike[str] | None,
    kind: type[Gathered],
) -> Gathered:
    """Score named controllers on a task, in memory or through the folder `out`, and gather results of a `kind`."""
    controllers = controllers if out is None else with_stored_aims(controllers, out)
    study, count = _Study(task, controllers), task.plan.chunks
    study.warm_up()  # Before the folder is claimed, so that a bad option does not spoil it.
    described = [
        {"name": name} | controller.describe() | ({} if out is None else fingerprint(controller, task.plan.source))
        for name, controller in controllers.items()
    ]
    settings = task.settings() | {"controllers": described}
    if out is None:
        return kind(settings, run_chunks(study, count, name=CHUNKS, workers=workers), None)
    try:
        folder = ResultsFolder.claim(out, settings, lambda stored: rehashed(stored, described))
    except ValueError as error:
        if "controllers is" in str(error) and any(each.own_code is not None for each in controllers.values()):
            raise ValueError(f"{error} {_NOT_THE_SAME}") from None
        raise
    with folder:
        study.check_decisions(folder, described)
        return kind(settings, run_chunks(study, count, name=CHUNKS, workers=workers, folder=folder), folder)


@dataclass(frozen=True)
class _Study:
    """The work of one chunk, which is sent to the workers."""

    task: Task
    controllers: dict[str, Controller]
    token: uuid.UUID = field(default_factory=uuid.uuid4)

    def __call__(self, index: int) -> Arrays:
        self.warm_up()
        draws = self.task.plan.chunk(index)
        reference = self._play("reference", self.task.reference, draws, index)
        arrays = {f"reference.{key}": value for key, value in reference.items()}
        for place, (name, controller) in enumerate(self.controllers.items()):
            result = reference if self.task.is_reference(controller) else self._play(name, controller, draws, index)
            arrays |= {f"{place}.{key}": value for key, value in result.items()}
        return arrays if draws.block is None else arrays | {"block": draws.block}

    def warm_up(self) -> None:
        """Run solvers and agents once in this process, so that compiling is not timed as deciding."""
        if self.token not in _warmed:
            draws = self.task.warm_up_draws()
            for name, controller in (("reference", self.task.reference), *self.controllers.items()):
                if controller.own_code is None and not isinstance(controller, Hindsight):
                    Player(name, controller, 0, 0).choose(draws)
            _warmed.add(self.token)

    def check_decisions(self, folder: ResultsFolder, described: list[dict[str, Any]]) -> None:
        """Refuse a folder whose stored decisions the `described` controllers do not repeat.

        Users' code runs on one stored chunk, to show a change outside it, such as in a file that it reads. A
        controller that another release hashed differently has only its decisions to show, and runs on them all.
        """
        stored = [index for index in range(self.task.plan.chunks) if folder.has(CHUNKS, index)]
        for place, (name, controller) in enumerate(self.controllers.items()):
            recognised = folder.settings["controllers"][place].get("sha256") == described[place].get("sha256")
            if recognised and controller.own_code is None:
                continue
            for index in stored[:1] if recognised else stored:
                chunk = folder.read(CHUNKS, index)
                again = self._play(name, controller, self.task.plan.chunk(index), index)
                if not all(
                    np.allclose(again[key], chunk[f"{place}.{key}"], 1e-5, 1e-12)
                    for key in ("alpha", "sum_rate", "rate", "delivered")
                    if f"{place}.{key}" in chunk
                ):
                    raise ValueError(
                        f"{name} does not decide as it did when {folder.path} was made. {_NOT_THE_SAME}"
                    )

    def _play(self, name: str, controller: Controller, draws: Draws, index: int) -> Arrays:
        watched = controller.own_code if index == 0 and not controller.resets else None
        before = identity(watched)
        player = Player(name, controller, self.task.plan.seed, index)
        results = self.task.play(player, draws)
        if player.controller is not controller and identity(watched) != before:
            warnings.warn(
                f"{name} changes a global or a class variable, which its copies share. If that affects its "
                "decisions, its score depends on the workers and on earlier calls. Keep state on an object, or "
                "clear it in a method reset(episodes).",
                stacklevel=1,
            )
        return results | {"seconds": np.array(player.seconds)}
