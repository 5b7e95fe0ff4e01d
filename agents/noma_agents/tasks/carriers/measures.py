"""What the graph policy for several carriers is told: ratios that depend on no label.

A *pair* is a user on a carrier, and a *group* is a station on a carrier. A pair's *chance* is how far the policy
leans to it, and a user's chances add up to 1. Floors are in units of the own station's budget on a carrier.
"""

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from noma_env import MultiCarrierNetwork
from noma_env.model.observation import BOUND, CENTRE_DB, SCALE_DB
from noma_env.support.arrays import FloatArray
from noma_env.support.units import from_db

LINK_MEASURES, DEMAND_MEASURES, PAIR_MEASURES, GROUP_MEASURES = 3, 4, 6, 4
_SNR_RANGE = from_db(CENTRE_DB + SCALE_DB * np.array([-BOUND, BOUND]))  # that of an observation
_TYPICAL_SNR = 1e3
_LOG_UNIT = 3.0  # Logarithms are divided by this, so that the networks' inputs are near 1.
_LOG_RANGE = 14.0  # of α, a chance, a target or a sum that may be 0. It keeps their products within float32.
_LEAST_TARGET = 0.01  # It is added to each target, so that a minimum rate of 0 has a logarithm.
_BALANCING_SWEEPS = 3


class CarrierMeasures(NamedTuple):
    """A batch at some chances and α. Saved agents take the inputs in the order given, so it must not change."""

    pairs: Tensor  # (draws, K, U, PAIR_MEASURES)
    groups: Tensor  # (draws, K, B, GROUP_MEASURES)
    to_groups: Tensor  # (draws, K, B, 3, U) weights of a group's likely users, all its users, and those it disturbs
    to_pairs: Tensor  # (draws, K, B, 2, U) weights of a pair's own group, and of those that disturb it


class CarrierLinks:
    """A batch of networks with `(draws, K, B, U)` gains, which may be the reported or the long-term ones."""

    def __init__(self, network: MultiCarrierNetwork, gain: FloatArray) -> None:
        snr = _tensor(np.clip(gain * (network.max_power[:, None] / network.noise), *_SNR_RANGE))
        self._carriers, self._limit = network.num_carriers, network.users_per_carrier
        self._member = _tensor(network.cell == np.arange(network.num_cells)[:, None])  # (B, U)
        self._noise = 1 / (snr * self._member).sum(2)  # (draws, K, U) the noise's part of each floor
        self._coupling = snr * (1 - self._member) * self._noise[:, :, None]  # each other station's, at full power
        nats = _tensor(network.min_rate * self._carriers * math.log(2))
        self._target = nats.clamp(max=_LOG_RANGE).expm1()  # (U,) the SINR of each minimum rate

    def link_measures(self) -> Tensor:
        """Return each pair's floor with no interference, with all of it, and with its strongest station's alone."""
        noise, coupling = self._noise, self._coupling
        floors = noise * _TYPICAL_SNR, noise + coupling.sum(2), noise + coupling.amax(2)
        return torch.stack(floors, dim=3).log() / _LOG_UNIT

    def demand_measures(self) -> Tensor:
        """Return each pair's target, how full and how crowded its cell is, and a carrier's share of the band."""
        crowd = self._member.sum(1) @ self._member / self._carriers
        target = (self._target + _LEAST_TARGET).log() / _LOG_UNIT
        measures = target, crowd / self._limit, crowd.log(), torch.full_like(crowd, 1 / self._carriers)
        return torch.stack(measures, dim=1).expand(*self._noise.shape, -1)

    def log_chances(self, score: Tensor) -> Tensor:
        """Return the log chances of `(draws, K, U)` scores, lowered wherever they would overfill a group."""
        log_chance = score.log_softmax(1)
        for _ in range(_BALANCING_SWEEPS):
            fullness = log_chance.exp() @ self._member.T / self._limit
            log_chance = (log_chance - fullness.clamp(min=1).log() @ self._member).log_softmax(1)
        return log_chance

    def measure(self, log_chance: Tensor, log_alpha: Tensor) -> CarrierMeasures:
        """Return the measures at `(draws, K, U)` log chances, if the groups send at `(draws, K, B)` ln α."""
        member, least = self._member, math.exp(-_LOG_RANGE)
        log_chance, log_alpha = log_chance.clamp(min=-_LOG_RANGE), log_alpha.clamp(min=-_LOG_RANGE)
        chance, interference = log_chance.exp(), self._coupling * log_alpha.exp()[..., None]
        floor = self._noise + interference.sum(2)
        log_sinr = log_alpha @ member - floor.log()  # if the pair had all of its group's power
        # Smooth stand-ins for the share of a group's power that its minimum rates need, and for its head's SINR.
        log_need = ((chance * self._target * (-log_sinr).exp()) @ member.T + least).log()
        log_head = ((chance * log_sinr.exp()) @ member.T + least).log()
        load = chance @ member.T
        pair_logs = (
            log_sinr,
            log_head @ member - log_sinr,
            log_need @ member + log_sinr,
            (floor / self._noise).log(),
        )
        group_logs = log_alpha, log_need, log_head

        blame = interference / floor[:, :, None]  # each other station's share of a floor
        served, disturbed = member * chance[:, :, None], blame * chance[:, :, None]
        everyone = (member / member.sum(1, keepdim=True)).expand_as(blame)
        return CarrierMeasures(
            pairs=torch.stack((*pair_logs, log_chance, _LOG_UNIT * chance), dim=3) / _LOG_UNIT,
            groups=torch.stack((*group_logs, _LOG_UNIT * load / self._limit), dim=3) / _LOG_UNIT,
            to_groups=torch.stack((_bounded(served), everyone, _bounded(disturbed)), dim=3),
            to_pairs=torch.stack((member.expand_as(blame), blame), dim=3),
        )


def _bounded(weights: Tensor) -> Tensor:
    """Scale weights along the last axis so that their sum grows with their number, but stays below 2."""
    return weights * (2 / (1 + weights.sum(-1, keepdim=True)))


def _tensor(values: np.ndarray) -> Tensor:
    return torch.from_numpy(values.astype(np.float32))
