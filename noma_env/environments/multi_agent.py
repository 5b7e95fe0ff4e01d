"""The PettingZoo environment, with one agent a station."""

from functools import cached_property
from typing import Any, Unpack

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from noma_env.channels.recording import Source
from noma_env.channels.tasks import TaskKind
from noma_env.environments.episodes import warn_of_options, with_time_limit
from noma_env.environments.keywords import Keywords, shows_keywords
from noma_env.environments.local_views import joint_action, local_action_space, local_links
from noma_env.environments.queues import QueueEnv
from noma_env.environments.simulator import with_source
from noma_env.environments.single import NomaEnv
from noma_env.environments.tasks.power_control import PowerSimulator
from noma_env.environments.tasks.queues import QUEUE_KEYS
from noma_env.model.network import Network, pack
from noma_env.model.objectives.base import Objective
from noma_env.model.observation import Report, observation_box
from noma_env.model.physics import ALLOWANCE, Cells, cell_need, measure_floors, sort_cell
from noma_env.model.powers import falls_short
from noma_env.support.arrays import BoolArray, Float32Array, FloatArray
from noma_env.support.checks import one_of
from noma_env.support.compiled import kernel

try:
    from pettingzoo import ParallelEnv
except ImportError:
    raise ImportError('parallel_env needs PettingZoo. In the checkout, run: pip install ".[multi-agent]"') from None


@shows_keywords(PowerSimulator.defaults)
class NomaParallelEnv(ParallelEnv):
    """`NomaEnv`, or `QueueEnv` if the scenario has queues, with its keywords,
    shared out among the agents `bs_0`, `bs_1`, ...

    Action: the station's own entry of the central action, of shape `(1,)`. On levels, in either form, it
    is `Discrete(levels)`. With `action="powers"` it has one value for each of the station's users.

    Observation: what the station's own M users report, on the central scale: a `(B, M)` table, flattened,
    that starts at its own station and goes round the others in order. Any long-term table follows,
    and then with queues its own users' backlogs. `state()` is the central observation.

    Reward: with `reward="shared"`, the central reward. With `reward="cell"`, the same rule applied to the
    agent's own users alone.

    Info: `alpha`, and `power`, `rate` and `order` of the agent's users. `sum_rate`, `outage` and any `value`
    are the whole network's. With `reset_info=True`, `reset` gives the same keys, all zero.

    Args:
        reward: `"shared"` (the default) or `"cell"`.
        max_episode_steps: truncate each episode after this many steps, as in `gymnasium.make_vec`.
    """

    metadata = NomaEnv.metadata | {"name": "MultiCellNOMA-v0"}

    def __init__(
        self, *, reward: str = "shared", max_episode_steps: int | None = None, **settings: Unpack[Keywords]
    ) -> None:
        self._shared = one_of("reward", reward, ("shared", "cell")) == "shared"
        if settings.get("action") == "discrete":  # Each station picks its own level, so no joint number is needed.
            settings["action"] = "levels"
        given = with_source(settings)
        if (task := given["scenario"].task) is TaskKind.CARRIERS:
            raise ValueError(f"parallel_env and carriers do not go together. Use gymnasium.make({task.value!r}).")
        given, self._last_step = with_time_limit(given, max_episode_steps)
        self._central = QueueEnv(**given) if task is TaskKind.QUEUES else NomaEnv(**given)
        self.metadata = self.metadata | {"name": task.value}
        simulator: Any = self._central._simulator
        self._simulator = simulator
        self._template = simulator.source.template
        self.render_mode, self.state_space = self._central.render_mode, simulator.observation_space
        self._links = local_links(
            self._template, self.state_space.shape[0], given["scenario"].settings().get("deadline", 0)
        )
        self.possible_agents = list(self._links)
        self.agents: list[str] = []
        self._users = {agent: self._template.cell == b for b, agent in enumerate(self.possible_agents)}
        self.observation_spaces = {agent: observation_box(seen.size) for agent, seen in self._links.items()}
        self.action_spaces = {
            agent: local_action_space(simulator.action, int(users.sum())) for agent, users in self._users.items()
        }

    @property
    def scenario(self) -> Source:
        """Where the networks come from."""
        return self._central.scenario

    @property
    def report(self) -> Report:
        """All that the last observations encode together, exactly."""
        return self._central.report

    @property
    def positions(self) -> FloatArray | None:
        """A copy of all users' present `(U, 2)` positions in metres, or `None` for recorded channels."""
        return self._central.positions

    @property
    def network(self) -> Network:
        """The reported network behind the last observations."""
        return self._central.network

    def observation_space(self, agent: str) -> spaces.Box:
        """Return an agent's observation space."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        """Return an agent's action space."""
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[dict[str, Any], ...]:
        """Begin an episode. A seed gives the same channels as it does in the central environment."""
        warn_of_options(None if options == {"options": 1} else options)  # PettingZoo's own test passes this.
        state, info = self._central.reset(seed=seed)
        self.agents = list(self.possible_agents)
        return self._local(state), self._local_infos(info) if info else {agent: {} for agent in self.agents}

    def step(self, actions: dict[str, Any]) -> tuple[dict[str, Any], ...]:
        """Score one action from every agent and move on one slot. Bad actions raise and change nothing."""
        if not self.agents:
            raise ResetNeeded("No episode is running. Call reset() first.")
        simulator = self._simulator
        gain = simulator.stream.slot.gain[0]
        state, reward, terminated, truncated, info = self._central.step(
            joint_action(actions, simulator.action, self._template, ())
        )
        rewards = dict.fromkeys(self.agents, reward) if self._shared else self._cell_rewards(gain, info)
        truncated = truncated or self._central._steps >= self._last_step
        ends = dict.fromkeys(self.agents, terminated), dict.fromkeys(self.agents, truncated)
        if terminated or truncated:
            self.agents = []
        return self._local(state), rewards, *ends, self._local_infos(info)

    def state(self) -> Float32Array:
        """Return the central observation."""
        return self._central._simulator.observations()[0]

    def render(self) -> Any:
        """Return the central environment's picture."""
        return self._central.render()

    def _local(self, state: Float32Array) -> dict[str, Float32Array]:
        return {agent: state[seen] for agent, seen in self._links.items()}

    def _local_infos(self, info: dict[str, Any]) -> dict[str, Any]:
        per_user = [key for key in ("power", "rate", "order", *QUEUE_KEYS) if key in info]
        return {
            agent: info | {"alpha": float(alpha)} | {key: info[key][users] for key in per_user}
            for alpha, (agent, users) in zip(info["alpha"], self._users.items(), strict=True)
        }

    def _cell_rewards(self, gain: FloatArray, info: dict[str, Any]) -> dict[str, float]:
        """Return the reward of each cell as a network of its own."""
        if "delivered" in info:
            return {agent: float(info["delivered"][users].sum()) for agent, users in self._users.items()}
        simulator, min_rate, rewards = self._simulator, self._template.min_rate, {}
        if simulator.action.sets_powers:
            feasible = np.bincount(self._template.cell, falls_short(min_rate, info["rate"])) == 0
        else:
            feasible = _feasible_cells(gain, pack(self._template)[1], info["alpha"])
        for met, (agent, users), (objective, cells) in zip(feasible, self._users.items(), self._alone, strict=True):
            rate = info["rate"][users]
            if met:
                rewards[agent] = objective.value(cells, info["power"][None, users], rate[None]).item()
            else:
                missing = float(np.maximum(min_rate[users] - rate, 0).sum())
                rewards[agent] = -simulator.outage_penalty * objective.penalty_scale(cells) * missing
        return rewards

    @cached_property
    def _alone(self) -> list[tuple[Objective, Cells]]:
        """Each cell's own objective, and its station and users as kernels take them."""
        network, objective, alone = self._template, self._simulator.objective, []
        for station, users in enumerate(self._users.values()):
            cell = Network(
                gain=network.gain[[station]][:, users],
                cell=np.zeros(users.sum()),
                max_power=network.max_power[station],
                noise=network.noise[users],
                min_rate=network.min_rate[users],
            )
            alone.append((objective.for_cell(station, users), pack(cell)[1]))
        return alone


@kernel
def _feasible_cells(gain: FloatArray, cells: Cells, alpha: FloatArray) -> BoolArray:
    """Return whether each cell has its need."""
    floor, sequence, feasible = np.empty(cells.cell.size), cells.member.copy(), np.empty(alpha.size, np.bool_)
    measure_floors(gain, cells, alpha, floor)
    for b in range(alpha.size):
        sort_cell(floor, sequence, cells.start[b], cells.start[b + 1])
        need = cell_need(floor, cells.target, sequence, cells.start[b], cells.start[b + 1])
        feasible[b] = alpha[b] >= need * (1 - ALLOWANCE)
    return feasible
