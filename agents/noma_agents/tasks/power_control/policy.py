"""What the policies for power control share."""

import numpy as np

from noma_agents.policies.base import Policy
from noma_env import Network, Objective, Report
from noma_env.model.network import pack
from noma_env.support.arrays import FloatArray
from noma_env.tasks.power_control.task import POWER_CONTROL


class AlphaPolicy(Policy):
    """Proposes each station's α, which is the environment's default action already."""

    task = POWER_CONTROL

    def blank_decisions(self, network: Network) -> FloatArray:
        return np.empty((len(network), network.num_cells))

    def action(self, report: Report, decision: FloatArray) -> FloatArray:
        return decision

    def repair(self, network: Network, alpha: FloatArray, objective: Objective) -> None:
        """By default this is the very repair of the environment."""
        objective.repair(*pack(network), alpha)
