"""The Gymnasium environment."""

import warnings
from typing import Any, Unpack

import gymnasium as gym
import numpy as np

from noma_env.channels.recording import Source
from noma_env.environments.episodes import ENDLESS, USUAL_LENGTH, warn_of_options
from noma_env.environments.info import one_by_one
from noma_env.environments.keywords import Keywords, shows_keywords
from noma_env.environments.rendering import Scene, render_scene
from noma_env.environments.simulator import RENDER_MODES, Simulator
from noma_env.environments.specs import PlainSpec
from noma_env.environments.tasks.power_control import PowerSimulator
from noma_env.model.observation import Report
from noma_env.support.arrays import Float32Array, FloatArray


@shows_keywords(PowerSimulator.defaults)
class NomaEnv(PlainSpec, gym.Env[Any, Any]):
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

    metadata = {"render_modes": RENDER_MODES, "render_fps": 10}  # noqa: RUF012
    _task: type[Simulator] = PowerSimulator

    def __init__(self, **settings: Unpack[Keywords]) -> None:
        self._simulator = self._task(1, settings)
        self.render_mode = self._simulator.render_mode
        self.action_space = self._simulator.action_space
        self.observation_space = self._simulator.observation_space
        self._steps = 0
        self._drawn_from: np.random.Generator | None = None
        self._scored: Scene | None = None

    @property
    def scenario(self) -> Source:
        """Where the networks come from."""
        return self._simulator.source

    @property
    def report(self) -> Report:
        """All that the last observation encodes, exactly."""
        return self._simulator.report()[0]

    @property
    def network(self) -> Any:
        """The exact network behind the last observation: the reported one, never a hidden true one."""
        return self.report.network

    @property
    def positions(self) -> FloatArray | None:
        """A copy of the users' present `(U, 2)` positions in metres, or `None` for recorded channels."""
        positions = self._simulator.positions()
        return None if positions is None else positions[0]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Float32Array, dict[str, Any]]:
        """Begin an episode. There are no options, and any that is given brings a warning."""
        warn_of_options(options)
        self._warn_if_cut_short()
        super().reset(seed=int(seed) if isinstance(seed, np.integer) else seed)
        self._simulator.reset(self.np_random, self.np_random is not self._drawn_from)
        self._steps, self._drawn_from, self._scored = 0, self.np_random, None
        info = one_by_one(self._simulator.blank_info())[0] if self._simulator.reset_info else {}
        return self._simulator.observations()[0], info

    def step(self, action: Any) -> tuple[Float32Array, float, bool, bool, dict[str, Any]]:
        """Score an action and move on one slot. A bad action raises and changes nothing."""
        simulator = self._simulator
        reward, info = simulator.score_one(action)
        if self.render_mode:
            self._scored = simulator.scene(info)
        observation = simulator.advance_one(self.np_random)
        self._steps += 1
        terminated, truncated = simulator.ending(self._steps)
        return observation, reward, terminated, truncated, info

    def render(self) -> Any:
        """Return an RGB picture of the step just scored, or of the bare map after a reset."""
        if self.render_mode is None:
            gym.logger.warn("render() needs gym.make(..., render_mode='rgb_array').")
            return None
        return render_scene(self.scenario, self._scored or self._simulator.scene(), 0)

    def _warn_if_cut_short(self) -> None:
        """Warn if the time limit that `gym.make` puts round this environment seems to overrule `episode_length`."""
        length, is_limited = self._simulator.episode_length, self._simulator.usual_length == ENDLESS
        if self.spec and is_limited and self._steps == USUAL_LENGTH < length < ENDLESS:
            warnings.warn(
                f"An episode ended after {USUAL_LENGTH} steps, which is Gymnasium's time limit for {self.spec.id}, "
                f"and episode_length is {length}. To lift the limit, give gym.make max_episode_steps=-1 too.",
                stacklevel=1,
            )
