"""A downlink multi-cell NOMA network: its model, scenarios and environments.

Importing this package registers `MultiCellNOMA-v0`, `MultiCarrierNOMA-v0` and `QueuedNOMA-v0`. The names in
`__all__` are public, and submodules are internal.
"""

from typing import TYPE_CHECKING, Unpack

import gymnasium

from noma_env import old_names
from noma_env.channels.recording import Recording
from noma_env.channels.scenario import Scenario, Station, Tier
from noma_env.environments.actions import action_to_alpha, action_to_power, alpha_to_action, power_to_action
from noma_env.environments.carrier_actions import assignment_to_action
from noma_env.environments.episodes import USUAL_LENGTH
from noma_env.environments.keywords import Keywords, shows_keywords
from noma_env.environments.tasks.power_control import PowerSimulator
from noma_env.files.networks import load_network, save_network
from noma_env.files.sources import make_recording, make_scenario
from noma_env.model.allocation import Allocation, allocate, allocate_powers, repair
from noma_env.model.carriers import MultiCarrierNetwork
from noma_env.model.definition import rates
from noma_env.model.network import Network
from noma_env.model.objectives.base import Objective
from noma_env.model.objectives.names import make_objective
from noma_env.model.observation import Report
from noma_env.model.orders import cnr_order
from noma_env.support.forwarding import forward_old_names

if TYPE_CHECKING:
    from noma_env.environments.multi_agent import NomaParallelEnv

__all__ = [
    "Allocation",
    "MultiCarrierNetwork",
    "Network",
    "Objective",
    "Recording",
    "Report",
    "Scenario",
    "Station",
    "Tier",
    "action_to_alpha",
    "action_to_power",
    "allocate",
    "allocate_powers",
    "alpha_to_action",
    "assignment_to_action",
    "cnr_order",
    "load_network",
    "make_objective",
    "make_recording",
    "make_scenario",
    "parallel_env",
    "power_to_action",
    "rates",
    "repair",
    "save_network",
]

forward_old_names(__name__, old_names.HOMES, __all__)

# Users store these entry points in their specs, so they keep the names that they were released with.
if "MultiCellNOMA-v0" not in gymnasium.registry:  # Importing noma_lab registers it too.
    gymnasium.register(
        "MultiCellNOMA-v0", entry_point="noma_env.env:NomaEnv", vector_entry_point="noma_env.vector:NomaVectorEnv"
    )
gymnasium.register(
    "MultiCarrierNOMA-v0",
    entry_point="noma_env.environments.carriers:CarrierEnv",
    vector_entry_point="noma_env.environments.carriers:CarrierVectorEnv",
    max_episode_steps=USUAL_LENGTH,
)
gymnasium.register(
    "QueuedNOMA-v0",
    entry_point="noma_env.environments.queues:QueueEnv",
    vector_entry_point="noma_env.environments.queues:QueueVectorEnv",
    max_episode_steps=USUAL_LENGTH,
)


@shows_keywords(PowerSimulator.defaults)
def parallel_env(
    *, reward: str = "shared", max_episode_steps: int | None = None, **settings: Unpack[Keywords]
) -> "NomaParallelEnv":
    """Return the PettingZoo environment, with one agent a station. The scenario may have queues.

    Args:
        reward: `"shared"` (the default) gives each agent the central reward, and `"cell"` that of its own users.
        max_episode_steps: truncate each episode after this many steps, as in `gymnasium.make_vec`.
    """
    from noma_env.environments.multi_agent import NomaParallelEnv

    return NomaParallelEnv(reward=reward, max_episode_steps=max_episode_steps, **settings)
