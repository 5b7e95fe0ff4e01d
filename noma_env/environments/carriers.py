"""The Gymnasium environments of several carriers."""

from typing import Unpack

import numpy as np
from gymnasium.vector import AutoresetMode

from noma_env.environments.keywords import Keywords, shows_keywords
from noma_env.environments.single import NomaEnv
from noma_env.environments.tasks.carriers import CarrierSimulator
from noma_env.environments.vector import NomaVectorEnv
from noma_env.support.arrays import BoolArray


@shows_keywords(CarrierSimulator.defaults)
class CarrierEnv(NomaEnv):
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

    _task = CarrierSimulator
    _simulator: CarrierSimulator

    def __init__(self, **settings: Unpack[Keywords]) -> None:
        super().__init__(**settings)

    def action_masks(self) -> BoolArray:
        """Return which choices of the form `masked` are valid, entry after entry, as sb3-contrib takes them."""
        return self._simulator.masks.copy()


@shows_keywords(CarrierSimulator.defaults)
class CarrierVectorEnv(NomaVectorEnv):
    """`num_envs` copies of `CarrierEnv`, stepped as one batch, as in `NomaVectorEnv`.

    Args:
        num_envs: the number of copies, 1 by default.
        autoreset_mode: `"NextStep"` (the default), `"SameStep"` or `"Disabled"`, or Gymnasium's enum.
        max_episode_steps: truncate each episode after this many steps, 100 by default. With -1 it never ends.
    """

    _task = CarrierSimulator
    _simulator: CarrierSimulator

    def __init__(
        self,
        num_envs: int = 1,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        **settings: Unpack[Keywords],
    ) -> None:
        # `shows_keywords` needs a constructor of this class's own, to list this task's keywords on.
        super().__init__(num_envs, autoreset_mode=autoreset_mode, max_episode_steps=max_episode_steps, **settings)

    def action_masks(self) -> BoolArray:
        """Return the masks of `CarrierEnv`, with one row a copy."""
        return np.tile(self._simulator.masks, (self.num_envs, 1))
