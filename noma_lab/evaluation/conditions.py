"""All that decides a comparison's scores, apart from the controllers."""

from dataclasses import dataclass, replace
from typing import Any

from noma_env import Objective, make_objective
from noma_env.model.objectives.names import ObjectiveLike, objective_for
from noma_lab.evaluation.controllers.kinds import Controller, Solver
from noma_lab.evaluation.draws import DrawPlan
from noma_lab.task_table import lab_task


@dataclass(frozen=True)
class Conditions:
    """The draws that every controller meets, what is scored, and what the others are measured against."""

    plan: DrawPlan
    objective: Objective
    reference: Controller

    def settings(self) -> dict[str, Any]:
        """Return them ready for JSON."""
        study = lab_task(self.plan.source.task).study_settings(self.objective)
        return study | self.plan.settings() | {"reference": self.reference.describe()["method"]}

    def is_reference(self, controller: Controller) -> bool:
        """Return whether a controller would only repeat the reference's work."""
        if isinstance(controller, Solver) and self.plan.source.perfect_csi:
            controller = replace(controller, oracle=True)  # What it is told is the truth.
        return controller == self.reference


def checked_objective(plan: DrawPlan, objective: ObjectiveLike) -> Objective:
    """Return an objective, having checked that it suits a plan's task and networks."""
    plan.source.task.check_objective(make_objective(objective).name)
    return objective_for(objective, plan.source.template)


def conditions_of(plan: DrawPlan, reference: str | None, objective: ObjectiveLike) -> Conditions:
    """Return the conditions that `evaluate`'s arguments describe."""
    checked = checked_objective(plan, objective)
    return Conditions(plan, checked, lab_task(plan.source.task).reference(reference, plan.source, checked))
