"""The policies for several carriers. Each scores every user on every carrier, and calls no solver.

In the graph policy each pair of a user and a carrier keeps a vector, and so does each group, which is a station on
a carrier. Small networks update them in rounds. All that passes between them is sums and means, and all pairs share
their weights, as do all groups. So relabelling users, cells or carriers only relabels the scores, and one set of
weights serves any size.
"""

import numpy as np
import torch
from torch import Tensor, nn

from noma_agents.policies.base import Policy
from noma_agents.policies.perceptron import Perceptron
from noma_agents.tasks.carriers.layout import CarrierLayout
from noma_agents.tasks.carriers.measures import (
    DEMAND_MEASURES,
    GROUP_MEASURES,
    LINK_MEASURES,
    PAIR_MEASURES,
    CarrierLinks,
    CarrierMeasures,
)
from noma_env import Network, Objective, Report, assignment_to_action
from noma_env.support.arrays import FloatArray, IntArray
from noma_env.support.checks import whole
from noma_env.tasks.carriers.assignment import assign_by_scores
from noma_env.tasks.carriers.task import CARRIERS

_OUTPUT_UNIT = 3.0  # The first number of a pair's vector is its score, and of a group's the logit of α, over this.


class CarrierPolicy(Policy):
    """Turns scores into an assignment by the rule of the environment's default action."""

    format_version = 2
    task = CARRIERS
    layout_class = CarrierLayout

    def blank_decisions(self, network: Network) -> IntArray:
        return np.empty((len(network), network.num_users), np.int64)

    def scores(self, report: Report) -> Tensor:
        """Return the `(draws, U, K)` scores of a batch."""
        raise NotImplementedError

    def propose(self, report: Report, objective: Objective) -> IntArray:
        return assign_by_scores(report.network, self.scores(report).double().numpy(force=True))

    def action(self, report: Report, decision: np.ndarray) -> FloatArray:
        action: FloatArray = assignment_to_action(report.network, decision)
        return action


class CarrierDensePolicy(CarrierPolicy, Perceptron):
    """PPO's mean action on the plain observation, clipped to the action's box as Stable-Baselines3 clips it."""

    kind = "carrier-dense"

    def __init__(self, layout: CarrierLayout, *, widths: list[int]) -> None:
        super().__init__(layout, {"widths": widths}, len(layout.cell) * whole("carriers", layout.carriers, 1))

    def scores(self, report: Report) -> Tensor:
        return self.forward(report).clamp(-1, 1).unflatten(1, (len(self.layout.cell), -1))


class CarrierGraphPolicy(CarrierPolicy):
    """`rounds` updates of vectors of `width`. Its scores are the logarithms of each user's chances."""

    kind = "carrier-graph"

    def __init__(self, layout: CarrierLayout, *, rounds: int, width: int) -> None:
        super().__init__(layout, {"rounds": rounds, "width": width})
        self.first = _two_layers(DEMAND_MEASURES + LINK_MEASURES * (1 + layout.long_term), whole("width", width, 1))
        self.rounds = nn.ModuleList(_Round(width) for _ in range(whole("rounds", rounds, 1, 100)))

    def scores(self, report: Report) -> Tensor:
        network = report.network
        links = CarrierLinks(network, network.gain)
        inputs = [links.demand_measures(), links.link_measures()]
        if self.layout.long_term and report.long_term is not None:
            inputs.append(CarrierLinks(network, report.long_term).link_measures())
        pairs = self.first(torch.cat(inputs, dim=3))
        groups = pairs.new_zeros(*network.gain.shape[:3], pairs.shape[3])
        log_chance = links.log_chances(torch.zeros_like(pairs[..., 0]))
        for update in self.rounds:
            # This α is only the policy's guess of the powers, by which it weighs the interference.
            log_alpha = nn.functional.logsigmoid(_OUTPUT_UNIT * groups[..., 0])
            pairs, groups = update(pairs, groups, links.measure(log_chance, log_alpha))
            log_chance = links.log_chances(_OUTPUT_UNIT * pairs[..., 0])
        return log_chance.mT


class _Round(nn.Module):
    """Groups hear pairs and their station's other groups. Then pairs hear groups and their user's other pairs."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.group = _two_layers(5 * width + GROUP_MEASURES, width)
        self.from_groups = nn.Linear(width, 2 * width, bias=False)
        self.from_user = nn.Linear(width, width, bias=False)
        self.from_measures = nn.Linear(PAIR_MEASURES, width, bias=False)
        self.from_pair, self.last = nn.Linear(width, width), nn.Linear(width, width)

    def forward(self, pairs: Tensor, groups: Tensor, measures: CarrierMeasures) -> tuple[Tensor, Tensor]:
        """Return the next `(draws, K, U, width)` pairs and `(draws, K, B, width)` groups."""
        heard = (measures.to_groups.flatten(2, 3) @ pairs).reshape(*groups.shape[:3], -1)
        station = groups.mean(1, keepdim=True).expand_as(groups)
        groups = groups + self.group(torch.cat((heard, groups, station, measures.groups), dim=3))
        messages = self.from_groups(groups).reshape(*groups.shape[:2], -1, groups.shape[3])
        hidden = measures.to_pairs.flatten(2, 3).mT @ messages + self.from_user(pairs.mean(1, keepdim=True))
        hidden = hidden + self.from_pair(pairs) + self.from_measures(measures.pairs)
        return pairs + self.last(hidden.relu_()), groups


def _two_layers(inputs: int, width: int) -> nn.Sequential:
    return nn.Sequential(nn.Linear(inputs, width), nn.ReLU(), nn.Linear(width, width))
