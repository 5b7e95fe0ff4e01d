"""Where the `LabTask` of each task is, by the id of its environment."""

from typing import TYPE_CHECKING

from noma_env.model.task import Task
from noma_env.support.loading import named

if TYPE_CHECKING:
    from noma_lab.task import LabTask

TASKS = {
    "MultiCellNOMA-v0": "noma_lab.tasks.power_control.task:POWER_CONTROL_LAB",
    "MultiCarrierNOMA-v0": "noma_lab.tasks.carriers.task:CARRIER_LAB",
    "QueuedNOMA-v0": "noma_lab.tasks.queues.task:QUEUE_LAB",
}


def lab_task(task: Task) -> "LabTask":
    """Return how a task is evaluated and presented."""
    return named(TASKS[task.value])


def lab_tasks() -> list["LabTask"]:
    """Return how each task is, in the order of the table."""
    return [named(place) for place in TASKS.values()]


def lab_task_of_study(study: str | None) -> "LabTask | None":
    """Return the task that a folder's kind of study belongs to, or `None` if that is no comparison."""
    return next((each for each in lab_tasks() if study in each.studies), None)
