"""A downlink multi-cell NOMA network: its model, scenarios and environments.

Importing this package registers `MultiCellNOMA-v0`. The names in `__all__` are public, and submodules
are internal.
"""

from typing import TYPE_CHECKING, Any

import gymnasium

from noma_env.actions import action_to_alpha, alpha_to_action
from noma_env.allocation import Allocation, allocate
from noma_env.definition import rates
from noma_env.files.networks import load_network, save_network
from noma_env.network import Network
from noma_env.observation import Report
from noma_env.orders import cnr_order
from noma_env.presets import make_scenario
from noma_env.recording import Recording, make_recording
from noma_env.repairing import repair
from noma_env.scenario import Scenario, Station, Tier

if TYPE_CHECKING:
    from noma_env.multi_agent import NomaParallelEnv

__all__ = [
    "Allocation",
    "Network",
    "Recording",
    "Report",
    "Scenario",
    "Station",
    "Tier",
    "action_to_alpha",
    "allocate",
    "alpha_to_action",
    "cnr_order",
    "load_network",
    "make_recording",
    "make_scenario",
    "parallel_env",
    "rates",
    "repair",
    "save_network",
]

gymnasium.register(
    "MultiCellNOMA-v0", entry_point="noma_env.env:NomaEnv", vector_entry_point="noma_env.vector:NomaVectorEnv"
)


def parallel_env(**settings: Any) -> "NomaParallelEnv":
    """Return the PettingZoo environment. It takes `reward` and the keywords of `MultiCellNOMA-v0`."""
    from noma_env.multi_agent import NomaParallelEnv

    return NomaParallelEnv(**settings)
