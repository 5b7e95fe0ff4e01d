"""Keeping a folder's methods aimed at what its stored decisions aim at, so that its numbers are of one kind."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.random import Generator

from noma_baselines import Solution, solve
from noma_env.channels.draws import Draws
from noma_env.model.objectives.base import SUM_RATE
from noma_lab.evaluation.controllers.kinds import Controller, Repaired, Solver, other_aim
from noma_lab.studies.folder import MANIFEST, ResultsFolder


class _AimedAtSumRate(Solver):
    """A method that is not told the objective under which it is scored."""

    def choose(self, draws: Draws, rng: Generator) -> Solution:
        network = draws.report.network
        found = solve(network, self.method, **self.options)
        return replace(found, **vars(self.entry.rescore(found, network, self.objective)))

    def describe(self) -> dict[str, Any]:
        return super().describe() | other_aim(SUM_RATE, self.objective)


def with_stored_aims(controllers: dict[str, Controller], out: str | os.PathLike[str]) -> dict[str, Controller]:
    """Return the controllers, with each method aimed at the sum rate if the folder `out` says that it is."""
    folder = Path(out)
    if folder.parent.name == "points" and (folder.parent.parent / MANIFEST).is_file():
        folder = folder.with_name("0")  # Every point of a sweep follows the first.
    stored = ResultsFolder(folder).settings.get("controllers", []) if (folder / MANIFEST).is_file() else []
    names = {each["name"] for each in stored if "aims_at" in each}
    return {name: _at_sum_rate(each) if name in names else each for name, each in controllers.items()}


def _at_sum_rate(controller: Controller) -> Controller:
    if isinstance(controller, Repaired):
        return replace(controller, controller=_at_sum_rate(controller.controller))
    if isinstance(controller, Solver) and controller.method in ("wmmse", "fp"):
        return _AimedAtSumRate(**vars(controller))
    return controller
