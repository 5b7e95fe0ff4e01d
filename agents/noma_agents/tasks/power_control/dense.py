"""The fixed-size policies that PPO, SAC and DQN train: multilayer perceptrons on the sorted observation."""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import Tensor

from noma_agents.policies.layout import NetworkLayout
from noma_agents.policies.perceptron import Perceptron
from noma_agents.tasks.power_control.policy import AlphaPolicy
from noma_env import Objective, Report, action_to_alpha
from noma_env.model.observation import BOUND, observation_box
from noma_env.support.arrays import FloatArray
from noma_env.support.checks import whole

_REWARDS_AT_ONCE = 2**22  # Bounds the memory of a policy with many actions.


class SortedUsers(BaseFeaturesExtractor):
    """The observation with each cell's users by rising own gain, so that no relabelling has to be learned.

    Only users with the same minimum rate and weight change places.
    """

    def __init__(self, observation_space: spaces.Box, layout: NetworkLayout) -> None:
        super().__init__(observation_space, layout.observation_size)
        users = len(layout.cell)
        traits = np.column_stack((layout.cell, layout.min_rate, layout.weight or np.ones(users)))
        _, group = np.unique(traits, axis=0, return_inverse=True)
        self._own_link = torch.from_numpy(np.array(layout.cell) * users + np.arange(users))
        self._offset = torch.from_numpy(4 * BOUND * group.ravel())  # Keeps the groups apart in one sort.

    def order(self, observation: Tensor) -> Tensor:
        """Return the `(draws, U)` user that takes each place."""
        return (observation[:, self._own_link] + self._offset).argsort(dim=1, stable=True)

    def forward(self, observation: Tensor) -> Tensor:
        links = observation.unflatten(1, (-1, len(self._offset)))
        return links.gather(2, self.order(observation)[:, None].expand_as(links)).flatten(1)


class SortedPerceptron(Perceptron, AlphaPolicy):
    """A perceptron that sees the users sorted."""

    def __init__(self, layout: NetworkLayout, settings: dict[str, Any], outputs: int) -> None:
        super().__init__(layout, settings, outputs)
        self.sort = SortedUsers(observation_box(layout.observation_size), layout)


class DensePolicy(SortedPerceptron):
    """The mean action of a Stable-Baselines3 actor, in the `db` form. SAC's is squashed, and PPO's clipped."""

    kind = "dense"

    def __init__(self, layout: NetworkLayout, *, widths: list[int], squash: bool) -> None:
        super().__init__(layout, {"widths": widths, "squash": squash}, layout.num_cells)

    def propose(self, report: Report, objective: Objective) -> FloatArray:
        action = self(report)
        return action_to_alpha((action.tanh() if self.settings["squash"] else action).numpy(), "db")


class DiscretePolicy(SortedPerceptron):
    """DQN's choice: of all the actions of the `discrete` form, the one whose predicted reward is highest."""

    kind = "discrete"
    format_version = 2

    def __init__(self, layout: NetworkLayout, *, widths: list[int], levels: int) -> None:
        super().__init__(
            layout, {"widths": widths, "levels": levels}, whole("levels", levels, 2) ** layout.num_cells
        )

    def propose(self, report: Report, objective: Objective) -> FloatArray:
        block = max(1, _REWARDS_AT_ONCE // self.settings["levels"] ** self.layout.num_cells)
        starts = range(0, len(report.network), block)
        action = torch.cat([self(report[first : first + block]).argmax(1) for first in starts]).numpy()
        return action_to_alpha(action, "discrete", levels=self.settings["levels"], cells=self.layout.num_cells)
