"""What training and loading ask of a task."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np

from noma_agents.policies.base import Policy
from noma_agents.training.recipes import Recipe
from noma_agents.training.validation import Validator
from noma_env import Objective
from noma_env.channels.recording import Source
from noma_env.model.task import Task


class AgentTask:
    """One task, as `noma_agents` sees it.

    Attributes:
        task: the task.
        recipes: its recipes, by the names that `train` takes.
        policies: the kinds of policy that its saved agents hold.
        shipped: the names of its agents in the folder `shipped`.
        preset_agents: those of them that were each trained for the preset of that name. They keep its layout, and
            their names are never read as paths.
        copy_methods: the methods of its vector environment that give one row a copy, for `VecEnv.env_method`.
    """

    task: ClassVar[Task]
    recipes: ClassVar[Mapping[str, Recipe]]
    policies: ClassVar[tuple[type[Policy], ...]]
    shipped: ClassVar[tuple[str, ...]]
    preset_agents: ClassVar[tuple[str, ...]] = ()
    copy_methods: ClassVar[Mapping[str, Callable[[Any], np.ndarray]]] = {}

    def validation(self, source: Source, objective: Objective) -> Validator:
        """Return what a run on a source is measured by. Refuse a source on which there is nothing to learn."""
        raise NotImplementedError

    def best_suited(self, source: Source, objective: Objective) -> str:
        """Return the name of the shipped agent that suits a source and an objective. By default it is the first."""
        return self.shipped[0]
