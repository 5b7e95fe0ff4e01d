"""Where the `AgentTask` of each task is, by the id of its environment."""

from typing import TYPE_CHECKING

from noma_env.model.task import Task
from noma_env.support.loading import named

if TYPE_CHECKING:
    from noma_agents.task import AgentTask

TASKS = {
    "MultiCellNOMA-v0": "noma_agents.tasks.power_control.task:POWER_CONTROL_AGENTS",
    "MultiCarrierNOMA-v0": "noma_agents.tasks.carriers.task:CARRIER_AGENTS",
    "QueuedNOMA-v0": "noma_agents.tasks.queues.task:QUEUE_AGENTS",
}


def agent_task(task: Task) -> "AgentTask":
    """Return how a task's agents are trained and found. A task that has none is refused."""
    if task.value not in TASKS:
        raise ValueError(
            f"There are no recipes or shipped agents for {task.words} ({task.value}), only for {', '.join(TASKS)}. "
            "Train a model of your own in its environment."
        )
    return named(TASKS[task.value])


def agent_tasks() -> list["AgentTask"]:
    """Return the same for each task, in the order of the table."""
    return [named(place) for place in TASKS.values()]
