"""The Gymnasium environments of queues with deadlines."""

from noma_env.environments.keywords import shows_keywords
from noma_env.environments.single import SingleEnv
from noma_env.environments.vector import BatchEnv
from noma_env.tasks.queues.simulator import QueueSimulator
from noma_env.tasks.queues.task import QUEUES


@shows_keywords(QUEUES)
class QueueEnv(SingleEnv):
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

    _simulator_class = QueueSimulator


@shows_keywords(QUEUES)
class QueueVectorEnv(BatchEnv):
    """`num_envs` copies of `QueueEnv`, stepped as one batch, as in `NomaVectorEnv`."""

    _simulator_class = QueueSimulator
