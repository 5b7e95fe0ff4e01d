"""The Gymnasium environments of several carriers."""

import numpy as np

from noma_env.environments.keywords import shows_keywords
from noma_env.environments.single import SingleEnv
from noma_env.environments.vector import BatchEnv
from noma_env.support.arrays import BoolArray
from noma_env.tasks.carriers.simulator import CarrierSimulator
from noma_env.tasks.carriers.task import CARRIERS


@shows_keywords(CARRIERS)
class CarrierEnv(SingleEnv):
    """`MultiCarrierNOMA-v0`: which of K carriers each of U users shares with whom, in B cells.

    Action: by default `Box(-1, 1, (U·K,))`, each user's score for each carrier. Pairs are taken by falling score
    while the cell has room on the carrier, so every action is a valid assignment. With `action="masked"` it is
    `MultiDiscrete`, with one number a cell whose digits in base K are its users' carriers. `action_masks()` tells
    the valid ones, and an invalid one has its later users moved to carriers with room.

    A solver then sets α on the reported network. With `powers="agent"` the action goes on with K·B values of α,
    carrier by carrier: in dB as in `MultiCellNOMA-v0`, or as levels in the form `masked`.

    Observation: the K·B·U reported SNRs, carrier by carrier, on the scale of `MultiCellNOMA-v0`. Where reports are
    stale or noisy, as many long-term ones follow.

    Reward and info: those of `MultiCellNOMA-v0`, with rates per hertz of the whole band. `info` adds `carrier`.

    End: truncation by Gymnasium, after `max_episode_steps` steps (default 100), or at `episode_length`.
    """

    _simulator_class = CarrierSimulator
    _simulator: CarrierSimulator

    def action_masks(self) -> BoolArray:
        """Return which choices of the form `masked` are valid, entry after entry, as sb3-contrib takes them."""
        return self._simulator.masks.copy()


@shows_keywords(CARRIERS)
class CarrierVectorEnv(BatchEnv):
    """`num_envs` copies of `CarrierEnv`, stepped as one batch, as in `NomaVectorEnv`."""

    _simulator_class = CarrierSimulator
    _simulator: CarrierSimulator

    def action_masks(self) -> BoolArray:
        """Return the masks of `CarrierEnv`, with one row a copy."""
        return np.tile(self._simulator.masks, (self.num_envs, 1))
