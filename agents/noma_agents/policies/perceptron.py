"""The fixed-size policy that Stable-Baselines3 trains: a multilayer perceptron on the observation."""

from itertools import pairwise
from typing import Any

import torch
from torch import Tensor, nn

from noma_agents.policies.base import Policy
from noma_agents.policies.layout import NetworkLayout
from noma_env import Network, Report


class Perceptron(Policy):
    """Hidden layers of `settings["widths"]`, for one layout. A subclass may `sort` what they see."""

    def __init__(self, layout: NetworkLayout, settings: dict[str, Any], outputs: int) -> None:
        super().__init__(layout, settings)
        self.sort: nn.Module = nn.Identity()
        sizes = [layout.observation_size, *settings["widths"], outputs]
        self.layers = nn.ModuleList(nn.Linear(*pair) for pair in pairwise(sizes))

    def require(self, network: Network) -> None:
        self.layout.require(network)

    def forward(self, report: Report) -> Tensor:
        *hidden, last = self.layers
        values = self.sort(torch.from_numpy(report.observation))
        for layer in hidden:
            values = layer(values).relu_()
        return last(values)
