"""Plain PPO on queues: the environment's own observation, action and reward, with a discount."""

from noma_agents.policies.dense import Perceptron
from noma_agents.policies.queue_dense import QueueDensePolicy
from noma_agents.training.reinforcement import WIDTHS, PpoLearner
from noma_env.channels.recording import Source


class QueuePpoLearner(PpoLearner):
    """Proximal policy optimisation of each user's power, over whole episodes."""

    def __init__(self, source: Source, discount: float) -> None:
        super().__init__(source, repair=False, action="powers", discount=discount)

    def _new_policy(self) -> Perceptron:
        return QueueDensePolicy(self._layout, widths=WIDTHS)
