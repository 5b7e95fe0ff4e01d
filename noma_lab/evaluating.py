"""Scoring controllers on the same draws."""

import os
import time
import uuid
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from noma_baselines import Solution, solve
from noma_env.checks import one_of
from noma_env.seeds import controller_generator
from noma_lab.chunks import Workers, run_chunks
from noma_lab.controllers import Constant, Controller, Repaired, Solver, Trained, Uniform, score
from noma_lab.draws import DrawPlan, Draws, plan_draws
from noma_lab.fingerprint import fingerprint
from noma_lab.folder import Arrays, ResultsFolder
from noma_lab.lineup import line_up
from noma_lab.results import CHUNKS, STUDY, Evaluation
from noma_lab.sb3_models import Predictor

MOST_CERTIFIED_CELLS = 10  # Past this, the default reference is `local`.

_warmed: set[uuid.UUID] = set()  # the studies that this process has warmed up


def evaluate(
    controllers: Any,
    scenario: Any = "paper",
    *,
    draws: int | None = None,
    seed: int = 0,
    reference: str | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Evaluation:
    """Score controllers on the same draws, which no environment and no `Scenario.sample` ever gives.

    Args:
        controllers: one, a list, or a dict by name. Each is a method's name, a saved agent or its path, a
            Stable-Baselines3 model, or a function from a `Network` to α.
        scenario: whatever `make_scenario` takes, a `Recording`, or a batched `Network`.
        draws: by default 10,000 for two cells, 1,000 for more, and all of a recording.
        seed: names the draws.
        reference: what shares are shares of, solved on the true channel. It is `"jspa"` or `"local"`, by
            default `"jspa"` up to 10 cells.
        jobs: local processes, or -1 for all cores.
        scheduler: the address of a Dask scheduler to run on instead.
        out: a folder for the per-draw results, which otherwise stay in memory. The same call resumes from it.
        progress: whether to show a bar.
    """
    workers = Workers(jobs=jobs, scheduler=scheduler, progress=progress)
    plan = plan_draws(scenario, draws, seed)
    if reference is None:
        reference = "jspa" if plan.source.num_cells <= MOST_CERTIFIED_CELLS else "local"
    one_of("reference", reference, ("jspa", "local"))
    lineup = line_up(controllers, plan.source)
    study = _Study(plan, lineup, Solver(reference, oracle=True))
    study.warm_up()  # Before the folder is claimed, so that a bad option does not spoil it.
    settings = {
        "study": STUDY,
        "scenario": plan.source.settings(),
        "perfect_csi": plan.source.perfect_csi,
        "draws": plan.draws,
        "seed": plan.seed,
        "episode_length": plan.episode_length,
        "chunk_size": plan.chunk_size,
        "reference": reference,
        "controllers": [{"name": name} | _describe(c, plan, out is not None) for name, c in lineup.items()],
    }
    folder = None if out is None else ResultsFolder.claim(out, settings)
    return Evaluation(settings, run_chunks(study, plan.chunks, name=CHUNKS, workers=workers, folder=folder), folder)


@dataclass(frozen=True)
class _Study:
    """The work of one chunk, which is sent to the workers."""

    plan: DrawPlan
    controllers: dict[str, Controller]
    reference: Solver
    token: uuid.UUID = field(default_factory=uuid.uuid4)

    def __call__(self, index: int) -> Arrays:
        self.warm_up()
        draws = self.plan.chunk(index)
        reference = self._run("reference", self.reference, draws, index)
        arrays = {f"reference.{key}": value for key, value in reference.items()}
        for place, (name, controller) in enumerate(self.controllers.items()):
            result = reference if self._is_reference(controller) else self._run(name, controller, draws, index)
            arrays |= {f"{place}.{key}": value for key, value in result.items()}
        return arrays

    def warm_up(self) -> None:
        """Run solvers and agents once in this process, so that compiling is not timed as deciding."""
        if self.token in _warmed:
            return
        first = self.plan.chunk(0)
        row = [int(solve(first.truth, "min-power").feasible.argmax())]  # An infeasible draw skips most kernels.
        for controller in (self.reference, *self.controllers.values()):
            if _stateless(controller):
                controller.choose(Draws(first.truth[row], first.report[row]), controller_generator(0, 0))
        _warmed.add(self.token)

    def _is_reference(self, controller: Controller) -> bool:
        same_channel = self.plan.source.perfect_csi and controller == Solver(self.reference.method)
        return same_channel or controller == self.reference

    def _run(self, name: str, controller: Controller, draws: Draws, index: int) -> Arrays:
        rng = controller_generator(self.plan.seed, index)
        start = time.perf_counter()
        try:
            choice = controller.choose(draws, rng)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from error
        seconds = time.perf_counter() - start
        result = score(controller, choice, draws)
        arrays = {"alpha": result.alpha, "sum_rate": result.sum_rate, "outage": ~result.feasible}
        if isinstance(choice, Solution):
            arrays["status"] = choice.status.astype("S")
            if choice.upper_bound is not None and result is choice:  # A bound on a stale report bounds nothing.
                arrays["upper_bound"] = choice.upper_bound
        return arrays | {"seconds": np.array(seconds)}


def _stateless(controller: Controller) -> bool:
    """Return whether extra calls are harmless. A user's own code may keep state."""
    if isinstance(controller, Repaired):
        return _stateless(controller.controller)
    return isinstance(controller, Solver | Constant | Uniform | Trained)


def _describe(controller: Controller, plan: DrawPlan, stored: bool) -> dict[str, Any]:
    """Return JSON that tells controllers apart, so that a folder is never resumed with another."""
    if isinstance(controller, Repaired):
        return _describe(controller.controller, plan, stored) | {"repair": True}
    if isinstance(controller, Solver | Constant | Uniform):
        return asdict(controller)
    facts = {}
    if isinstance(controller, Trained):
        facts = {"repair": controller.agent.repair, "command": controller.agent.training.get("command")}
    elif isinstance(controller, Predictor):
        facts = {"action": controller.form, "normalized": controller.normalizer is not None}
    return facts | ({"sha256": fingerprint(controller, plan.source)} if stored else {})
