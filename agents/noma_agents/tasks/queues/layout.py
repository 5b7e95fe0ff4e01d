"""The layout of a network with queues."""

from dataclasses import dataclass
from typing import Any

from noma_agents.policies.layout import NetworkLayout
from noma_env import Network, Report
from noma_env.channels.recording import Source
from noma_env.support.arrays import FloatArray
from noma_env.tasks.queues.backlogs import deadline_of


@dataclass(frozen=True, kw_only=True)
class QueueLayout(NetworkLayout):
    """Its observations end with each user's backlog, as log2(1 + data) / 2.

    Attributes:
        deadline: the slots that data may wait.
    """

    deadline: int

    @staticmethod
    def _own_fields(source: Source) -> dict[str, Any]:
        return {"deadline": deadline_of(source)}

    @property
    def observation_size(self) -> int:
        return super().observation_size + len(self.cell) * self.deadline

    def _report(self, facts: dict[str, Any], long_term: FloatArray | None, state: FloatArray) -> Report:
        backlog = (4**state - 1).reshape(*state.shape[:-1], len(self.cell), self.deadline)
        return Report(Network(**facts), long_term, backlog)
