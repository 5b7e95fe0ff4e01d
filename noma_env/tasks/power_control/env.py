"""The Gymnasium environments of power control."""

from noma_env.environments.keywords import shows_keywords
from noma_env.environments.single import SingleEnv
from noma_env.environments.vector import BatchEnv
from noma_env.tasks.power_control.simulator import PowerSimulator
from noma_env.tasks.power_control.task import POWER_CONTROL


@shows_keywords(POWER_CONTROL)
class NomaEnv(SingleEnv):
    """`MultiCellNOMA-v0`: power control in a downlink NOMA network of B cells and U users.

    Action: α, the share of its budget that each station uses, in `Box(0, 1, (B,))`. With `action="db"`
    it is `Box(-1, 1)`, and α = 10^(3·(action − 1)). It is clipped to its range and scored in float64.
    With `action="levels"` it is one of `levels` levels of α for each station, and with `"discrete"` one
    number for them all. With `action="powers"` it is each user's power, on the scale of `"db"`, and −1 is off.
    With `repair=True` α goes through `noma_env.repair` first, on the reported network.

    Observation: the reported full-power SNR of each link, as clip((dB − 40) / 20, ±4), station by
    station, in `Box(-4, 4, (B·U,))`. With `csi_delay` or `csi_error_db` the reported long-term SNRs
    follow, which doubles the length.

    Reward: the sum rate in bit/s/Hz if every user has its minimum rate on the true channel. Otherwise
    `-outage_penalty` (default 1) times the sum of the users' shortfalls. With `objective`, it is that
    objective's value, and the penalty is scaled to its unit.

    Info, for the step just scored: `sum_rate`, `outage`, `alpha`, `power`, `rate` and `order`, and with
    `objective` also `value`. That of `reset` is empty, or with `reset_info=True` has the same keys, all zero.

    End: truncation after `episode_length` steps (default 100), or termination if that is 1. Each step
    draws a fresh network unless the scenario moves. `max_episode_steps` of `gym.make` can only shorten
    an episode: to lengthen it, give `episode_length`.

    Networks come from `scenario` (default `"paper"`), with any override of `make_scenario` as a keyword.
    Or they come from `channels`, a file, with the keywords of `make_recording`.
    """

    _simulator_class = PowerSimulator


@shows_keywords(POWER_CONTROL)
class NomaVectorEnv(BatchEnv):
    """`num_envs` copies of `NomaEnv`, stepped as one batch, with the keys and the timing of `SyncVectorEnv`."""

    _simulator_class = PowerSimulator
