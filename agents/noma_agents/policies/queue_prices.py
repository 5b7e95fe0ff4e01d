"""The policy that prices waiting data, and leaves the powers to the schedulers' solver.

A user's data is grouped into *tiers* by the slots that it has left. A tier's *price* is the loss that serving one
unit of it would save. The solver sees each tier as a user of its own, with its owner's gains. Signals that share a
receiver add their rates just as they add their powers, so that changes no rate.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from noma_agents.policies.layout import Layout
from noma_agents.policies.queue_dense import QueuePolicy
from noma_baselines.tasks.queues.search import best_capped_alpha
from noma_env import Objective, Report
from noma_env.model.capped import split_capped
from noma_env.model.network import pack
from noma_env.model.objectives.base import SUM_RATE
from noma_env.model.physics import Cells
from noma_env.support.arrays import FloatArray
from noma_env.support.checks import whole

TIERS = (0, 1, 2, 3, 4, 6, 9, 14)  # Each tier's data has at least this many slots left after the present one.
LINK_FEATURES, QUEUE_FEATURES = 4, 2 * len(TIERS) + 1
_LEAST_SNR, _MOST_SNR = 1e-4, 1e12  # the range of the environment's observation
_LEAST_PRICE = 1e-9  # A price of 0 would leave data waiting even where power is free.
_TYPICAL_DATA = 4.0
_FIXED_FALL = 0.8  # from tier to tier, in the prices that need no learning


class Links(NamedTuple):
    """A batch's channels, as a `UserNetwork` takes them."""

    features: Tensor  # (draws, U, LINK_FEATURES)
    share: Tensor  # (draws, B, U) each other station's share of a user's noise and interference, at full power
    member: Tensor  # (B, U) 1 where the station serves the user

    def rows(self, index: Tensor) -> "Links":
        """Select draws."""
        return Links(self.features[index], self.share[index], self.member)


def links_of(gain: FloatArray, cells: Cells) -> Links:
    """Describe `(draws, B, U)` gains by each user's SNR, its interference, and its rates with and without that."""
    snr = torch.from_numpy(np.clip(gain * (cells.max_power[:, None] / cells.noise), _LEAST_SNR, _MOST_SNR)).float()
    member = torch.from_numpy(np.arange(gain.shape[1])[:, None] == cells.cell).float()
    own, cross = (snr * member).sum(1), snr * (1 - member)
    heard = 1 + cross.sum(1)
    features = own.log() / 4 - 2, heard.log() / 4 - 1, (own / heard).log() / 4, (own / heard).log1p() / 3 - 1
    return Links(torch.stack(features, dim=2), cross / heard[:, None], member)


def in_tiers(backlog: FloatArray) -> FloatArray:
    """Return the data in each tier that the deadline has, the most urgent first, as `(draws, U, tiers)`."""
    return np.add.reduceat(backlog[..., ::-1], [left for left in TIERS if left < backlog.shape[2]], axis=2)


def queue_features(ahead: Tensor, deadline: int) -> Tensor:
    """Describe queues by the `(draws, U, tiers)` data in each tier and those before it, and by the deadline."""
    missing = ahead[..., -1:].expand(-1, -1, len(TIERS) - ahead.shape[2])
    ahead = torch.cat((ahead, missing), dim=2) / _TYPICAL_DATA
    rate = ahead / (1 + torch.tensor(TIERS))  # about the steady rate that would serve it in time
    return torch.cat((ahead.log1p(), 3 * (rate / 3).tanh(), torch.full_like(ahead[..., :1], 5 / deadline - 1)), 2)


class UserNetwork(nn.Module):
    """Layers that all users share. In each round a user hears from its cell, and from those across interference."""

    def __init__(self, inputs: int, outputs: int, width: int, rounds: int) -> None:
        super().__init__()
        self.first, self.last = nn.Linear(inputs, width), nn.Linear(width, outputs)
        self.cells = nn.ModuleList(nn.Linear(2 * width, 2 * width) for _ in range(rounds))
        self.users = nn.ModuleList(nn.Linear(width, width) for _ in range(rounds))
        self.updates = nn.ModuleList(nn.Linear(width, width) for _ in range(rounds))

    def forward(self, links: Links, features: Tensor) -> Tensor:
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
    """Sends the powers that serve the data worth most at its prices. It serves any cells, users and deadline.

    Learned prices carry over badly to more than the `cells` of training, so there they give way to fixed ones.
    """

    kind = "prices"

    def __init__(self, layout: Layout, *, width: int, rounds: int, cells: int) -> None:
        super().__init__(layout, {"width": width, "rounds": rounds, "cells": whole("cells", cells, 1)})
        self.network = UserNetwork(
            LINK_FEATURES + QUEUE_FEATURES,
            len(TIERS) - 1,
            whole("width", width, 1),
            whole("rounds", rounds, 1, 100),
        )

    def forward(self, links: Links, ahead: Tensor, deadline: int) -> Tensor:
        """Return `(draws, U, tiers)` prices. Data that is about to be dropped has 1, and each later tier less."""
        falls = nn.functional.logsigmoid(self.network(links, queue_features(ahead, deadline)) + 1.5)
        return nn.functional.pad(falls[..., : ahead.shape[2] - 1], (1, 0)).cumsum(2).exp()

    def prices(self, gain: FloatArray, cells: Cells, backlog: FloatArray) -> FloatArray:
        """Return the learned `(draws, U, tiers)` prices of a `(draws, U, deadline)` backlog."""
        ahead = torch.from_numpy(in_tiers(backlog).cumsum(axis=2)).float()
        return self(links_of(gain, cells), ahead, backlog.shape[2]).double().numpy(force=True)

    def propose(self, report: Report, objective: Objective = SUM_RATE) -> FloatArray:
        assert report.backlog is not None
        gain, cells = pack(report.network)
        learned, trust = (
            self.prices(gain, cells, report.backlog),
            min(1, self.settings["cells"] / gain.shape[1]) ** 2,
        )
        fixed = _FIXED_FALL ** np.arange(learned.shape[2])
        return best_service(gain, cells, learned**trust * fixed ** (1 - trust), in_tiers(report.backlog))[0]


def best_service(
    gain: FloatArray, cells: Cells, prices: FloatArray, data: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the `(draws, U)` watts that serve the data worth most, and its `(draws,)` worth.

    `prices` and `data` are `(draws, U, tiers)`.
    """
    draws, _, tiers = data.shape
    gain = gain.repeat(tiers, axis=2)
    cells = cells._replace(
        member=(tiers * cells.member[:, None] + np.arange(tiers)).ravel(),
        start=tiers * cells.start,
        **{name: getattr(cells, name).repeat(tiers) for name in ("cell", "noise", "min_rate", "target")},
    )
    weight, cap = np.maximum(prices, _LEAST_PRICE).reshape(draws, -1), data.reshape(draws, -1)
    alpha, _ = best_capped_alpha(gain, cells, weight, cap)
    outcome = split_capped(gain, cells, alpha, weight, cap)
    return outcome.power.reshape(data.shape).sum(axis=2), outcome.value
