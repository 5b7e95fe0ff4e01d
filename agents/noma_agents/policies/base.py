"""What an agent asks of its policy."""

from typing import Any, ClassVar

import numpy as np
from torch import nn

from noma_agents.policies.layout import Layout
from noma_env import Network, Objective, Report
from noma_env.model.network import pack
from noma_env.model.task import Task
from noma_env.support.arrays import FloatArray
from noma_env.tasks.power_control.task import POWER_CONTROL


class Policy(nn.Module):
    """Weights that decide. A saved agent is rebuilt as `Kind(layout, **settings)`.

    Attributes:
        kind: the name under which it is saved.
        format_version: the first version of the saved format that has this kind.
        task: the one task that it decides.
        layout: the network that it was trained on.
        settings: its other arguments, ready for JSON.
    """

    kind: ClassVar[str]
    format_version: ClassVar[int] = 1
    task: ClassVar[Task] = POWER_CONTROL

    def __init__(self, layout: Layout, settings: dict[str, Any]) -> None:
        super().__init__()
        self.layout, self.settings = layout, settings

    def require(self, network: Network) -> None:
        """Raise a `ValueError` unless the policy serves this network. By default it serves any."""

    def propose(self, report: Report, objective: Objective) -> np.ndarray:
        """Return what `Agent.decide` does for a batch, before repair, under the objective of its training."""
        raise NotImplementedError

    def action(self, report: Report, decision: np.ndarray) -> FloatArray:
        """Return a decision, single or batched, as the environment's default action. α is one already."""
        return decision

    def repair(self, network: Network, alpha: FloatArray, objective: Objective) -> None:
        """Repair each row of α in place. By default this is the very repair of the environment."""
        objective.repair(*pack(network), alpha)
