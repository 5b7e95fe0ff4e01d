"""The task that a source of networks poses, with its default reference."""

import math

from noma_baselines.methods import TABLES
from noma_baselines.tasks.carriers.optimum import jspa_is_affordable
from noma_env import make_objective
from noma_env.channels.tasks import TaskKind
from noma_env.model.objectives.names import ObjectiveLike, objective_for
from noma_env.support.checks import one_of
from noma_lab.evaluation.controllers.kinds import Solver
from noma_lab.evaluation.controllers.lineup import scheduler
from noma_lab.evaluation.draws import DrawPlan
from noma_lab.evaluation.tasks.open_loop import OpenLoop
from noma_lab.evaluation.tasks.queues import Scheduling
from noma_lab.evaluation.tasks.task import Task

# Past this many cells, the default reference is `local`. Max-min is proved at any size.
_MOST_CERTIFIED_CELLS = {"sum-rate": 10, "energy-efficiency": 7, "weighted-sum-rate": 5}


def task_for(plan: DrawPlan, reference: str | None = None, objective: ObjectiveLike = None) -> Task:
    """Return the task that a plan's source poses under an objective."""
    source = plan.source
    source.task.check_objective(make_objective(objective).name)
    goal = objective_for(objective, source.template)
    if source.task is TaskKind.QUEUES:
        # Past two cells the bound takes far longer than any scheduler, so it must be asked for.
        name = reference or ("hindsight" if source.num_cells <= 2 else "max-weight")
        return Scheduling(
            plan, scheduler(one_of("reference", name, ("hindsight", *TABLES[source.task])), {}, source)
        )
    if reference is None:
        affordable = source.num_cells <= _MOST_CERTIFIED_CELLS.get(goal.name, math.inf)
        if source.task is TaskKind.CARRIERS:
            affordable = affordable and jspa_is_affordable(source.template)
        reference = "jspa" if affordable else "local"
    return OpenLoop(
        plan, Solver(one_of("reference", reference, ("jspa", "local")), oracle=True, objective=goal), goal
    )
