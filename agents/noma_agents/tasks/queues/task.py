"""The recipes, the validation and the shipped agent for queues."""

from noma_agents.task import AgentTask
from noma_agents.tasks.queues.policies import QueueDensePolicy
from noma_agents.tasks.queues.ppo import QueuePpoLearner
from noma_agents.tasks.queues.price_learner import PriceLearner
from noma_agents.tasks.queues.prices import PricePolicy
from noma_agents.tasks.queues.validation import QueueValidation
from noma_agents.training.recipes import Recipe
from noma_env import Objective
from noma_env.channels.recording import Source
from noma_env.tasks.queues.task import QUEUES


class QueueAgents(AgentTask):
    """An agent sets each user's watts, and is measured by the data that it drops in whole episodes."""

    task = QUEUES
    recipes = {
        "ppo": Recipe(lambda source, run: QueuePpoLearner(source, run["discount"]), steps=1_500_000, discount=0.5),
        "prices": Recipe(
            lambda source, run: PriceLearner(source, run["discount"], run["vary"]),
            steps=300_000,
            discount=1.0,
            takes_vary=True,
            for_imperfect_reports="ppo",
        ),
    }
    policies = QueueDensePolicy, PricePolicy
    shipped = ("queues",)

    def validation(self, source: Source, objective: Objective) -> QueueValidation:
        return QueueValidation(source)


QUEUE_AGENTS = QueueAgents()
