"""The episodes that a run with queues is measured on while it trains. Neither training nor evaluation uses them."""

from collections.abc import Mapping
from typing import Any

from noma_agents.storage.agent import Agent
from noma_agents.training.queue_episodes import Episodes
from noma_baselines import solve
from noma_env.channels.recording import Source
from noma_env.support.seeds import sample_generator

_SEED = 0x515545  # Training episodes come from generators with no seed domain, so none repeats these.
_SLOTS = 100
_TWO_CELL_EPISODES = 200


class QueueValidation:
    """Fixed episodes, and what the `deadline` scheduler loses in them.

    Attributes:
        rest: the source to train on.
        labels: `reference`, the scheduler whose loss is `reference_loss`.
    """

    def __init__(self, source: Source) -> None:
        self.rest, self.labels = source, {"reference": "deadline"}
        count = _TWO_CELL_EPISODES if source.num_cells <= 2 else max(2, 1000 // source.template.gain.size)
        self._episodes = Episodes(source, sample_generator(_SEED), count, _SLOTS)
        self._reference_loss = 1.0
        if self._episodes.due:
            self._reference_loss = self._episodes.loss(
                lambda report: solve(report.network, "deadline", backlog=report.backlog).power
            )
        if self._reference_loss >= 1:
            raise ValueError(
                f"No data of {source.name} is both due and delivered in validation episodes of {_SLOTS} slots, so "
                "there is nothing to measure learning by. Shorten the deadline, or check the load and the gains."
            )

    def measure(self, agent: Agent) -> dict[str, float]:
        """Return the agent's loss, and the reference's."""
        return {"loss": self._episodes.loss(agent.decide), "reference_loss": self._reference_loss}

    def merit(self, scores: Mapping[str, Any]) -> float:
        """Return the loss, negated."""
        return -float(scores["loss"])
