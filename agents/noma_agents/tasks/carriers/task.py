"""The recipes, the validation and the shipped agent for several carriers."""

from noma_agents.task import AgentTask
from noma_agents.tasks.carriers.learners import CarrierGraphLearner, CarrierPpoLearner
from noma_agents.tasks.carriers.policies import CarrierDensePolicy, CarrierGraphPolicy
from noma_agents.training.recipes import Recipe
from noma_agents.training.validation import Validation
from noma_baselines.tasks.carriers.optimum import jspa_is_affordable
from noma_env import Objective
from noma_env.channels.recording import Source
from noma_env.tasks.carriers.env import CarrierVectorEnv
from noma_env.tasks.carriers.task import CARRIERS


class CarrierAgents(AgentTask):
    """An agent assigns the users, and `local` sets the powers."""

    task = CARRIERS
    recipes = {
        "ppo": Recipe(lambda source, run: CarrierPpoLearner(source), steps=1_500_000),
        "graph": Recipe(
            lambda source, run: CarrierGraphLearner(source, run["vary"]), steps=600_000, takes_vary=True
        ),
    }
    policies = CarrierDensePolicy, CarrierGraphPolicy
    shipped = ("carriers",)
    copy_methods = {"action_masks": CarrierVectorEnv.action_masks}

    def validation(self, source: Source, objective: Objective) -> Validation:
        exact = source.num_cells <= 2 and jspa_is_affordable(source.template)
        return Validation(source, objective, _draw_count(source), exact)


CARRIER_AGENTS = CarrierAgents()


def _draw_count(source: Source) -> int:
    """Return as many draws as the reference solves in a short while. Its work grows much faster than the links."""
    return max(50, min(5000, 50_000_000 // (int(source.template.gain.size) * source.num_users**2)))
