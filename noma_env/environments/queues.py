"""The Gymnasium environments of queues with deadlines."""

from typing import Unpack

from gymnasium.vector import AutoresetMode

from noma_env.environments.keywords import Keywords, shows_keywords
from noma_env.environments.single import NomaEnv
from noma_env.environments.tasks.queues import QueueSimulator
from noma_env.environments.vector import NomaVectorEnv


@shows_keywords(QueueSimulator.defaults)
class QueueEnv(NomaEnv):
    """`QueuedNOMA-v0`: serve U users' queues in B cells before their data passes its deadline.

    Action: by default each user's power, in `Box(-1, 1, (U,))`, as under `action="powers"` in `MultiCellNOMA-v0`.
    In that environment's other forms it is α, and each station splits it for the greatest sum of rates weighted
    by backlog, each counted up to its backlog.

    Observation: that of `MultiCellNOMA-v0`, and then each user's backlog by age, with this slot's arrivals first,
    as min(log2(1 + data) / 2, 4). `report.backlog` holds it exactly.

    Reward: the data delivered, in units that a rate of 1 bit/s/Hz serves in one slot.

    Info: that of `MultiCellNOMA-v0`, and for each user the data that `arrived` in the slot just scored, was
    `delivered`, was `dropped`, and is still `waiting`.

    End: truncation by Gymnasium, after `max_episode_steps` steps (default 100), or at `episode_length`. Queues
    start empty.
    """

    _task = QueueSimulator

    def __init__(self, **settings: Unpack[Keywords]) -> None:
        super().__init__(**settings)


@shows_keywords(QueueSimulator.defaults)
class QueueVectorEnv(NomaVectorEnv):
    """`num_envs` copies of `QueueEnv`, stepped as one batch, as in `NomaVectorEnv`.

    Args:
        num_envs: the number of copies, 1 by default.
        autoreset_mode: `"NextStep"` (the default), `"SameStep"` or `"Disabled"`, or Gymnasium's enum.
        max_episode_steps: truncate each episode after this many steps, 100 by default. With -1 it never ends.
    """

    _task = QueueSimulator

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
