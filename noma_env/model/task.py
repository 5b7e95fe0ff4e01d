"""What shared code asks of a task, and how it finds one. A *task* is what is decided, and how that is scored."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import gymnasium
from numpy.typing import ArrayLike

from noma_env.model.decisions import Decision
from noma_env.support.arrays import Float32Array, FloatArray
from noma_env.support.loading import named
from noma_env.task_table import TASKS

if TYPE_CHECKING:
    from noma_env.channels.draws import Draws
    from noma_env.channels.recording import Source
    from noma_env.channels.scenario import Scenario
    from noma_env.environments.actions import Form
    from noma_env.model.allocation import Allocation
    from noma_env.model.network import BaseNetwork
    from noma_env.model.objectives.base import Objective
    from noma_env.model.objectives.names import ObjectiveLike
    from noma_env.model.observation import Report


class Carryover:
    """What a batch of episodes carries from one slot to the next. In this base class that is nothing."""

    def show(self, draws: "Draws") -> "Draws":
        """Return one slot of each episode, with a copy of what has been carried into it added to its report."""
        return draws

    def settle(self, result: "Allocation") -> dict[str, FloatArray]:
        """End the slot that was last shown. Return, by name, what its result did to what is carried."""
        return {}


class Task:
    """A task. Each has one instance, which sources and reports carry. Only `value` and `name` are public.

    Attributes:
        value: the id of its environment.
        name: the name of its instance.
        words: what a source of this task has, for messages.
        settings: the scenario's settings that pose it, each with its comment in a TOML file. The first one
            turns it on and off.
        implied_settings: other settings that come with it, unless they are given too.
        scenario_class: where the class of its scenarios is. It needs a field for each of `settings`.
        presets: functions that return the settings of its own presets. The first is its environment's default.
        entry_points: where its single and its vector environment are. Users store these, so they never change.
        time_limit: the steps after which Gymnasium ends an episode, or `None` if the environment does.
        keywords: the keywords that its environments take beside a source's, with their defaults.
        actions: the names of its forms of action.
        picture: where the function is that draws a slot's users.
        has_objectives: whether it takes other objectives than the sum rate.
        has_repair: whether its α can be repaired.
        has_station_agents: whether each station can act by itself.
        is_closed_loop: whether a decision changes later slots.
    """

    value: ClassVar[str]
    name: ClassVar[str]
    words: ClassVar[str]
    settings: ClassVar[Mapping[str, str]] = {}
    implied_settings: ClassVar[Mapping[str, Any]] = {}
    scenario_class: ClassVar[str] = "noma_env:Scenario"
    presets: ClassVar[Mapping[str, Callable[..., dict[str, Any]]]] = {}
    entry_points: ClassVar[tuple[str, str]]
    time_limit: ClassVar[int | None] = None
    keywords: ClassVar[Mapping[str, Any]]
    actions: ClassVar[tuple[str, ...]]
    picture: ClassVar[str] = "noma_env.environments.drawing:draw_rates"
    has_objectives: ClassVar[bool] = False
    has_repair: ClassVar[bool] = False
    has_station_agents: ClassVar[bool] = False
    is_closed_loop: ClassVar[bool] = False

    def __repr__(self) -> str:
        return f"<Task {self.value}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return task_named, (self.value,)

    def register(self) -> None:
        """Register its environment with Gymnasium, unless importing `noma_lab` has."""
        if self.value not in gymnasium.registry:
            single, vector = self.entry_points
            gymnasium.register(self.value, single, vector_entry_point=vector, max_episode_steps=self.time_limit)

    def is_posed_by(self, network: "BaseNetwork", given: Mapping[str, Any]) -> bool:
        """Return whether a network that a user hands over, with what is `given` beside it, poses this task."""
        return False

    def check_scenario(self, scenario: "Scenario") -> None:
        """Check the settings of a new scenario that poses this task, and refuse any that it cannot honour."""

    def check_objective(self, name: str) -> None:
        """Refuse another objective than the sum rate in a task that has no choice of one."""
        if not self.has_objectives and name != "sum-rate":
            raise ValueError(f"The objective {name!r} and {self.words} do not go together.")

    def action_form(self, action: str, levels: int | None = None, powers: str | None = None) -> "Form":
        """Return the checked form of action that an environment's keywords give."""
        raise NotImplementedError

    def complete(self, answer: Any, report: "Report[Any]") -> Decision:
        """Return the decision that a trained agent's answer stands for. By default the answer is α, and is one."""
        return answer

    def score(self, decision: Decision, draws: "Draws", objective: "Objective") -> "Allocation":
        """Return what one decision for each draw achieves on the true networks."""
        raise NotImplementedError

    def allocate(
        self, network: Any, alpha: ArrayLike, order: Any, objective: "ObjectiveLike", carrier: Any
    ) -> "Allocation":
        """Do the work of `noma_env.allocate`. Only a task that a bare network poses is asked."""
        raise NotImplementedError

    def repair(self, network: Any, alpha: ArrayLike, objective: "ObjectiveLike", carrier: Any) -> FloatArray:
        """Do the work of `noma_env.repair`. Only a task that a bare network poses is asked."""
        raise NotImplementedError

    def begin(self, source: "Source", episodes: int) -> Carryover:
        """Return what this many new episodes carry from slot to slot."""
        return Carryover()

    def under_way(self, source: "Source", draws: "Draws") -> "Draws":
        """Return independent draws as they might be met in the middle of episodes, to try a controller on."""
        return draws

    def state_size(self, source: "Source") -> int:
        """Return how many values follow the links' in an observation."""
        return 0

    def observation(self, report: "Report[Any]", links: Float32Array) -> Float32Array:
        """Return the observations of a report, given the `(draws, size)` values of its links."""
        return links


def all_tasks() -> list[Task]:
    """Return the tasks, in the order of their table."""
    return [named(place) for place in TASKS.values()]


def task_named(environment_id: str) -> Task:
    """Return the task that has this environment."""
    return named(TASKS[environment_id])


def task_set_by(settings: Mapping[str, Any]) -> Task:
    """Return the task that a scenario's settings pose."""
    first, *others = all_tasks()
    posed = [task for task in others if any(settings.get(name) is not None for name in task.settings)]
    if len(posed) > 1:
        both = " and ".join(task.words for task in posed)
        names = " or ".join(f"({', '.join(task.settings)})" for task in posed)
        raise ValueError(f"{both} do not go together. Give the settings of only one: {names}.")
    return posed[0] if posed else first


def task_of(network: "BaseNetwork", given: Mapping[str, Any]) -> Task:
    """Return the task of a network that comes from a user and not from a source, with what is `given` beside it."""
    first, *others = all_tasks()
    for task in others:
        if task.is_posed_by(network, given):
            return task
    return first
