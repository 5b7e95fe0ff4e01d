"""The policy that prices waiting data, and leaves the powers to the schedulers' solver.

A user's data is grouped into *urgency classes* by the slots that it has left. A class's *price* is the loss that
serving one unit of it would save. The solver finds the powers with the highest *value*, Σ price · data served.

It sees each class as a user of its own, with its owner's gains. Signals that share a receiver add their rates just
as they add their powers, so that changes no rate.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from noma_agents.tasks.queues.layout import QueueLayout
from noma_agents.tasks.queues.policies import QueuePolicy
from noma_baselines.tasks.queues.search import best_capped_alpha
from noma_env import Objective, Report
from noma_env.model.capped import split_capped
from noma_env.model.network import pack
from noma_env.model.objectives.base import SUM_RATE
from noma_env.model.physics import Cells
from noma_env.support.arrays import FloatArray
from noma_env.support.checks import whole

CLASS_STARTS = (0, 1, 2, 3, 4, 6, 9, 14)  # the fewest slots that each class has left after the present one
LINK_FEATURES, QUEUE_FEATURES = 4, 2 * len(CLASS_STARTS) + 1
_LEAST_SNR, _MOST_SNR = 1e-4, 1e12  # the range of the environment's observation
_LEAST_PRICE = 1e-9  # A price of 0 would leave data waiting even where power is free.
_TYPICAL_DATA = 4.0
_FIXED_FALL = 0.8  # from class to class, in the prices that need no learning


class UserLinks(NamedTuple):
    """A batch's channels, as a `UserNetwork` takes them."""

    features: Tensor  # (draws, U, LINK_FEATURES)
    share: Tensor  # (draws, B, U) each other station's share of a user's noise and interference, at full power
    member: Tensor  # (B, U) 1 where the station serves the user

    def rows(self, index: Tensor) -> "UserLinks":
        """Select draws."""
        return UserLinks(self.features[index], self.share[index], self.member)


def links_of(gain: FloatArray, cells: Cells) -> UserLinks:
    """Describe `(draws, B, U)` gains by each user's SNR, its interference, and its rates with and without that."""
    snr = torch.from_numpy(np.clip(gain * (cells.max_power[:, None] / cells.noise), _LEAST_SNR, _MOST_SNR)).float()
    member = torch.from_numpy(np.arange(gain.shape[1])[:, None] == cells.cell).float()
    own, cross = (snr * member).sum(1), snr * (1 - member)
    heard = 1 + cross.sum(1)
    features = own.log() / 4 - 2, heard.log() / 4 - 1, (own / heard).log() / 4, (own / heard).log1p() / 3 - 1
    return UserLinks(torch.stack(features, dim=2), cross / heard[:, None], member)


def by_urgency(backlog: FloatArray) -> FloatArray:
    """Return the `(draws, U, classes)` data in each urgency class that the deadline has, the most urgent first."""
    return np.add.reduceat(backlog[..., ::-1], [left for left in CLASS_STARTS if left < backlog.shape[2]], axis=2)


def queue_features(ahead: Tensor, deadline: int) -> Tensor:
    """Describe queues by the `(draws, U, classes)` data in each class and those before it, and by the deadline."""
    missing = ahead[..., -1:].expand(-1, -1, len(CLASS_STARTS) - ahead.shape[2])
    ahead = torch.cat((ahead, missing), dim=2) / _TYPICAL_DATA
    rate = ahead / (1 + torch.tensor(CLASS_STARTS))  # about the steady rate that would serve it in time
    return torch.cat((ahead.log1p(), 3 * (rate / 3).tanh(), torch.full_like(ahead[..., :1], 5 / deadline - 1)), 2)


class UserNetwork(nn.Module):
    """Layers that all users share. In each round a user hears from its cell, and from those across interference."""

    def __init__(self, inputs: int, outputs: int, width: int, rounds: int) -> None:
        super().__init__()
        self.first, self.last = nn.Linear(inputs, width), nn.Linear(width, outputs)
        self.cells = nn.ModuleList(nn.Linear(2 * width, 2 * width) for _ in range(rounds))
        self.users = nn.ModuleList(nn.Linear(width, width) for _ in range(rounds))
        self.updates = nn.ModuleList(nn.Linear(width, width) for _ in range(rounds))

    def forward(self, links: UserLinks, features: Tensor) -> Tensor:
        """Return `(draws, U, outputs)` for the links and each user's other features."""
        state = nn.functional.silu(self.first(torch.cat((links.features, features), dim=2)))
        # Each station has two rows: one for the users that it serves, and one for those that it disturbs.
        ties = torch.stack((links.member.expand_as(links.share), links.share), dim=2).flatten(1, 2)
        pooling = ties / (1 + ties.sum(2, keepdim=True))
        for cell, user, update in zip(self.cells, self.users, self.updates, strict=True):
            pooled = torch.bmm(pooling, state)
            message = cell(pooled.reshape(len(state), len(links.member), -1)).reshape(pooled.shape)
            state = state + update(nn.functional.silu(torch.baddbmm(user(state), ties.mT, message)))
        return self.last(state)


class PricePolicy(QueuePolicy):
    """Sends the powers that have the highest value at its prices. It serves any cells, users and deadline.

    Learned prices carry over badly to more than the `cells` of training, so there they give way to fixed ones.
    """

    kind = "prices"

    def __init__(self, layout: QueueLayout, *, width: int, rounds: int, cells: int) -> None:
        super().__init__(layout, {"width": width, "rounds": rounds, "cells": whole("cells", cells, 1)})
        self.network = UserNetwork(
            LINK_FEATURES + QUEUE_FEATURES,
            len(CLASS_STARTS) - 1,
            whole("width", width, 1),
            whole("rounds", rounds, 1, 100),
        )

    def forward(self, links: UserLinks, ahead: Tensor, deadline: int) -> Tensor:
        """Return `(draws, U, classes)` prices. Data that is about to be dropped has 1, and later data less."""
        falls = nn.functional.logsigmoid(self.network(links, queue_features(ahead, deadline)) + 1.5)
        return nn.functional.pad(falls[..., : ahead.shape[2] - 1], (1, 0)).cumsum(2).exp()

    def prices(self, gain: FloatArray, cells: Cells, backlog: FloatArray) -> FloatArray:
        """Return the learned `(draws, U, classes)` prices of a `(draws, U, deadline)` backlog."""
        ahead = torch.from_numpy(by_urgency(backlog).cumsum(axis=2)).float()
        return self(links_of(gain, cells), ahead, backlog.shape[2]).double().numpy(force=True)

    def propose(self, report: Report, objective: Objective = SUM_RATE) -> FloatArray:
        assert report.backlog is not None
        gain, cells = pack(report.network)
        learned = self.prices(gain, cells, report.backlog)
        trust = min(1, self.settings["cells"] / gain.shape[1]) ** 2
        fixed = _FIXED_FALL ** np.arange(learned.shape[2])
        return best_service(gain, cells, learned**trust * fixed ** (1 - trust), by_urgency(report.backlog))[0]


def best_service(
    gain: FloatArray, cells: Cells, prices: FloatArray, data: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the `(draws, U)` watts that have the highest value, and that `(draws,)` value.

    `prices` and `data` are `(draws, U, classes)`.
    """
    draws, _, classes = data.shape
    gain = gain.repeat(classes, axis=2)
    cells = cells._replace(
        member=(classes * cells.member[:, None] + np.arange(classes)).ravel(),
        start=classes * cells.start,
        **{name: getattr(cells, name).repeat(classes) for name in ("cell", "noise", "min_rate", "target")},
    )
    weight, cap = np.maximum(prices, _LEAST_PRICE).reshape(draws, -1), data.reshape(draws, -1)
    alpha, _ = best_capped_alpha(gain, cells, weight, cap)
    outcome = split_capped(gain, cells, alpha, weight, cap)
    return outcome.power.reshape(data.shape).sum(axis=2), outcome.value
