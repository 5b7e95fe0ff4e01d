"""The tables of each task's recipes and validation, and the settings of a run as its folder records them."""

from collections.abc import Callable
from typing import Any

from noma_agents.storage.agent import check_repair
from noma_agents.training.carriers import CarrierGraphLearner, CarrierPpoLearner
from noma_agents.training.gradient import GeneralLearner, GraphLearner
from noma_agents.training.learner import Learner
from noma_agents.training.queue_ppo import QueuePpoLearner
from noma_agents.training.queue_prices import PriceLearner
from noma_agents.training.queue_validation import QueueValidation
from noma_agents.training.reinforcement import DqnLearner, PpoLearner, SacLearner
from noma_agents.training.validation import Validator
from noma_env import Objective, Recording, make_objective
from noma_env.channels.recording import Source
from noma_env.environments.actions import MOST_DISCRETE_ACTIONS, action_form
from noma_env.model.objectives.base import SUM_RATE
from noma_env.model.objectives.names import ObjectiveLike, objective_for
from noma_env.model.task import Task
from noma_env.support.checks import flag, one_of, real, whole
from noma_env.tasks.carriers.task import CARRIERS
from noma_env.tasks.power_control.task import POWER_CONTROL
from noma_env.tasks.queues.task import QUEUES

DEFAULT_STEPS = {
    "ppo": 1_500_000,
    "sac": 1_000_000,
    "dqn": 1_000_000,
    "graph": 600_000,
    "general": 500_000,
    "prices": 300_000,
}
DEFAULT_DISCOUNTS = {"ppo": 0.5, "prices": 1.0}  # with queues
# Each recipe's untrained learner, from the source to train on and the run's checked settings.
LEARNERS: dict[Task, dict[str, Callable[[Source, dict[str, Any]], Learner]]] = {
    POWER_CONTROL: {
        "ppo": lambda source, run: PpoLearner(source, *_aim(run)),
        "sac": lambda source, run: SacLearner(source, *_aim(run)),
        "dqn": lambda source, run: DqnLearner(source, *_aim(run), levels=run["levels"]),
        "graph": lambda source, run: GraphLearner(source, *_aim(run), vary=run["vary"]),
        "general": lambda source, run: GeneralLearner(source, *_aim(run)),
    },
    CARRIERS: {
        "ppo": lambda source, run: CarrierPpoLearner(source),
        "graph": lambda source, run: CarrierGraphLearner(source, vary=run["vary"]),
    },
    QUEUES: {
        "ppo": lambda source, run: QueuePpoLearner(source, run["discount"]),
        "prices": lambda source, run: PriceLearner(source, run["discount"], vary=run["vary"]),
    },
}
# The tasks that the independent draws of `Validation` cannot measure.
OWN_VALIDATORS: dict[Task, Callable[[Source, Objective], Validator]] = {
    QUEUES: lambda source, objective: QueueValidation(source)
}


def checked_settings(
    source: Source,
    recipe: str,
    steps: int | None,
    seed: int,
    repair: bool | None,
    vary: bool,
    objective: ObjectiveLike = None,
    levels: int | None = None,
    discount: float | None = None,
) -> dict[str, Any]:
    """Return `train`'s options as a run's folder records them, with the defaults filled in.

    `objective` is left out for the sum rate, `levels` for all recipes but `dqn`, and `discount` without queues. So
    the folders of release 0.1.0, which have none of them, still match.
    """
    one_of("recipe", recipe, DEFAULT_STEPS)
    if recipe not in (offered := LEARNERS[source.task]):
        raise ValueError(
            f"The recipe {recipe} and {source.task.words} do not go together. Choose from: {', '.join(offered)}."
        )
    source.task.check_objective(make_objective(objective).name)
    _check_source(source, recipe, flag("vary", vary))
    settings: dict[str, Any] = {
        "recipe": recipe,
        "steps": DEFAULT_STEPS[recipe] if steps is None else whole("steps", steps, 1),
        "seed": whole("seed", seed),
        "repair": repairs_by_default(source, recipe) if repair is None else flag("repair", repair),
        "vary": bool(vary),
        "source": source.settings(),
    }
    check_repair(source.task, settings["repair"])
    if recipe == "general" and not settings["repair"]:
        raise ValueError("The recipe general needs repair, by which it judges its candidates. Without, use graph.")
    if (goal := objective_for(objective, source.template)) != SUM_RATE:
        settings["objective"] = goal.settings()
    if recipe == "dqn":
        settings["levels"] = _checked_levels(levels, source.num_cells)
    elif levels is not None:
        raise ValueError(f"levels goes with the recipe dqn. The recipe {recipe} has no levels of α.")
    if source.task is QUEUES:
        settings["discount"] = DEFAULT_DISCOUNTS[recipe] if discount is None else real("discount", discount, 0, 1)
    elif discount is not None:
        raise ValueError(f"discount goes with queues. On {source.name} no action changes a later step, so it is 0.")
    return settings


def repairs_by_default(source: Source, recipe: str) -> bool:
    """Return whether a run repairs unless it is told. Repair would move `dqn`'s α off its levels."""
    return source.task is POWER_CONTROL and source.perfect_csi and recipe != "dqn"


def new_learner(source: Source, settings: dict[str, Any]) -> Learner:
    """Return the untrained learner of some checked settings."""
    return LEARNERS[source.task][settings["recipe"]](source, settings)


def _aim(settings: dict[str, Any]) -> tuple[bool, Objective]:
    """Return whether a run repairs, and its objective."""
    return settings["repair"], make_objective(settings.get("objective"))


def _check_source(source: Source, recipe: str, vary: bool) -> None:
    any_size = "prices" if source.task is QUEUES else "graph"
    if vary and recipe == "general":
        raise ValueError("vary needs the graph recipe. The recipe general varies its networks by itself.")
    if vary and (recipe != any_size or isinstance(source, Recording)):
        raise ValueError(
            f"vary needs the {any_size} recipe and a scenario: other policies and recordings have one size."
        )
    if recipe in ("general", "prices") and not source.perfect_csi:
        raise ValueError(
            f"The recipe {recipe} needs perfect reports, and those of {source.name} are stale or noisy. "
            f"Use {'graph' if recipe == 'general' else 'ppo'}."
        )
    if isinstance(source, Recording) and source.split != "train":
        raise ValueError(
            f"Training needs split 'train', so that evaluation draws stay unseen, got {source.split!r}."
        )
    if isinstance(source, Recording) and len(source.network) < 2:
        raise ValueError(f"{source.name} needs at least 3 draws, for training, validation and evaluation.")


def _checked_levels(levels: int | None, cells: int) -> int:
    count = action_form("discrete", levels).levels
    assert count is not None
    if count**cells > MOST_DISCRETE_ACTIONS:
        raise ValueError(
            f"The recipe dqn would choose among {count}^{cells} discrete actions, and the limit is "
            f"{MOST_DISCRETE_ACTIONS:,}. Use fewer levels, or the recipe graph, which serves any number of cells."
        )
    return count
