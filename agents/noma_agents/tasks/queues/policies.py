"""What the policies for queues share, and the fixed-size one that PPO trains."""

import numpy as np

from noma_agents.policies.base import Policy
from noma_agents.policies.perceptron import Perceptron
from noma_agents.tasks.queues.layout import QueueLayout
from noma_baselines.tasks.queues.inputs import check_no_min_rates
from noma_env import Network, Objective, Report, action_to_power, power_to_action
from noma_env.support.arrays import FloatArray
from noma_env.support.checks import real_array, require
from noma_env.tasks.queues.backlogs import report_with
from noma_env.tasks.queues.task import QUEUES


class QueuePolicy(Policy):
    """Proposes each user's watts."""

    format_version = 2
    task = QUEUES
    layout_class = QueueLayout
    layout: QueueLayout

    def require(self, network: Network) -> None:
        check_no_min_rates(network)

    def require_report(self, report: Report) -> None:
        if report.backlog is None:
            raise ValueError("The agent is for queues. Pass a Report with a backlog, such as env.unwrapped.report.")

    def batch(self, report: Report) -> Report:
        return report_with(super().batch(report), _backlog(report))

    def blank_decisions(self, network: Network) -> FloatArray:
        return np.empty((len(network), network.num_users))

    def action(self, report: Report, decision: FloatArray) -> FloatArray:
        return power_to_action(report.network, decision)


class QueueDensePolicy(Perceptron, QueuePolicy):
    """The mean action of a Stable-Baselines3 actor, in the `powers` form, for one layout and one deadline."""

    kind = "queue-dense"

    def __init__(self, layout: QueueLayout, *, widths: list[int]) -> None:
        super().__init__(layout, {"widths": widths}, len(layout.cell))

    def propose(self, report: Report, objective: Objective) -> FloatArray:
        assert report.backlog is not None
        if (deadline := report.backlog.shape[2]) != self.layout.deadline:
            raise ValueError(
                f"The agent serves a deadline of {self.layout.deadline}, got {deadline}. Train an agent on this "
                "deadline, or use the recipe prices, which serves any."
            )
        return action_to_power(report.network, self(report).numpy())


def _backlog(report: Report) -> FloatArray:
    """Return the checked backlog, with an axis of draws."""
    backlog = real_array("backlog", report.backlog)
    leading = *report.network.gain.shape[:-2], report.network.num_users
    if backlog.shape[:-1] != leading or not backlog.shape[-1]:
        raise ValueError(
            f"backlog must have shape ({', '.join(map(str, leading))}, deadline), got {backlog.shape}."
        )
    require("backlog", backlog, backlog >= 0, "at least 0")
    return backlog if report.network.batched else backlog[None]
