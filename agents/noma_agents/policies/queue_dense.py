"""What the policies for queues share, and the fixed-size one that PPO trains."""

from noma_agents.policies.base import Policy
from noma_agents.policies.dense import Perceptron
from noma_agents.policies.layout import Layout
from noma_baselines.tasks.queues.inputs import check_no_min_rates
from noma_env import Network, Objective, Report, action_to_power, power_to_action
from noma_env.support.arrays import FloatArray
from noma_env.tasks.queues.task import QUEUES


class QueuePolicy(Policy):
    """Proposes each user's watts."""

    format_version = 2
    task = QUEUES

    def require(self, network: Network) -> None:
        check_no_min_rates(network)

    def action(self, report: Report, decision: FloatArray) -> FloatArray:
        return power_to_action(report.network, decision)


class QueueDensePolicy(Perceptron, QueuePolicy):
    """The mean action of a Stable-Baselines3 actor, in the `powers` form, for one layout and one deadline."""

    kind = "queue-dense"

    def __init__(self, layout: Layout, *, widths: list[int]) -> None:
        super().__init__(layout, {"widths": widths}, len(layout.cell))

    def propose(self, report: Report, objective: Objective) -> FloatArray:
        assert report.backlog is not None
        if (deadline := report.backlog.shape[2]) != self.layout.deadline:
            raise ValueError(
                f"The agent serves a deadline of {self.layout.deadline}, got {deadline}. Train an agent on this "
                "deadline, or use the recipe prices, which serves any."
            )
        return action_to_power(report.network, self(report).numpy())
