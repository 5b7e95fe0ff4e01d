"""The prices recipe: temporal differences on the slope of the loss, in place of the loss itself.

A unit of data that waits costs, in the next slot, the lesser of two things: its price there, if it waits again or
is dropped, and the worth of the service that it displaces. The solver measures the second. That cost is the target
for the unit's price in this slot. It looks one slot ahead, so it has none of the noise of a whole return.
"""

import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from noma_agents.policies.layout import Layout
from noma_agents.policies.queue_prices import Links, PricePolicy, best_service, in_tiers, links_of
from noma_agents.training.queue_episodes import Episodes
from noma_env import Scenario, make_scenario
from noma_env.channels.recording import Source
from noma_env.model.network import pack
from noma_env.model.physics import Cells
from noma_env.support.arrays import FloatArray
from noma_env.tasks.queues.service import serve

_SLOTS = 32  # of a training episode, or three deadlines if that is more
_CELL_SLOTS_PER_UPDATE = 4096
_EPOCHS, _MINIBATCHES = 2, 8
_WARM_UP = 3  # updates
_SPREAD = 2.5  # bit/s/Hz, of the rates that are imagined around those that were served
_PROBE = 0.1  # the data that is added to a queue to see what it displaces
_MOST_PROBED = 4  # users in one slot, since each takes a search
_VARIED_SHARE = 0.375  # of an update's slots, under `vary`
_CELLS = (3, 3, 4)


class Lesson(NamedTuple):
    """Slots of one scenario, with a target for one of each user's prices."""

    links: Links
    ahead: Tensor  # (slots, U, tiers) the data in each tier and those before it
    deadline: int
    tier: Tensor  # (slots, U, 1) whose price has a target
    target: Tensor  # (slots, U)
    known: Tensor  # (slots, U) whether there is a target


class PriceLearner:
    """Trains a `PricePolicy` on its own episodes. With `vary`, each update has some of another scenario too."""

    learning_rate = 6e-3

    def __init__(self, source: Source, discount: float, vary: bool) -> None:
        assert isinstance(source, Scenario)  # A recording has no queues.
        self._source, self._discount, self._vary = source, discount, vary
        self.batch = max(8 * _SLOTS, _CELL_SLOTS_PER_UPDATE // max(source.num_cells, 2))
        self._policy = PricePolicy(Layout.of(source), width=48, rounds=2, cells=source.num_cells)
        self.weights: nn.Module = self._policy
        adam = torch.optim.Adam(self._policy.parameters(), betas=(0.9, 0.99), fused=True)
        self.optimizers: list[torch.optim.Optimizer] = [adam]

    def learn(self, first: int, end: int, total: int, seed: int) -> None:
        rng, (optimizer,) = np.random.default_rng(seed), self.optimizers
        for update in range(first, end):
            rate = self.learning_rate * min(1, (update + 1) / _WARM_UP) * (1 - update / total)
            optimizer.param_groups[0]["lr"] = rate
            lessons = [self._lesson(scenario, slots, rng) for scenario, slots in self._scenarios(rng)]
            for _ in range(_EPOCHS):
                parts = [np.array_split(rng.permutation(len(each.ahead)), _MINIBATCHES) for each in lessons]
                for rows in zip(*parts, strict=True):
                    optimizer.zero_grad()
                    torch.stack(list(map(self._error, lessons, map(torch.from_numpy, rows)))).sum().backward()
                    optimizer.step()

    def policy(self) -> PricePolicy:
        return copy.deepcopy(self._policy)

    def _scenarios(self, rng: Generator) -> list[tuple[Scenario, int]]:
        """Return an update's scenarios, and about how many slots each gets. Larger networks get fewer."""
        if not self._vary:
            return [(self._source, self.batch)]
        other, slots = varied_traffic(self._source, rng), round(_VARIED_SHARE * self.batch)
        size = other.template.gain.size / self._source.template.gain.size
        return [(self._source, self.batch - slots), (other, round(slots / max(size, 1)))]

    def _error(self, lesson: Lesson, rows: Tensor) -> Tensor:
        """Return the squared error on some slots. A lesson of few slots counts for less, but not in proportion."""
        prices = self._policy(lesson.links.rows(rows), lesson.ahead[rows], lesson.deadline)
        error = (prices.gather(2, lesson.tier[rows])[..., 0] - lesson.target[rows]).square()
        return (error * lesson.known[rows]).mean() * (len(lesson.ahead) / self.batch) ** 0.5

    @torch.no_grad()
    def _lesson(self, scenario: Scenario, slots: int, rng: Generator) -> Lesson:
        """Play episodes, and find what the oldest data left by a slot would have cost after some other service."""
        deadline, cells = scenario.settings()["deadline"], pack(scenario.template)[1]
        length = max(_SLOTS, 3 * deadline)
        count = max(1, round(slots / length))
        episodes = Episodes(scenario, rng, count, length + 1)
        played = list(episodes.play(self._policy.propose))
        backlogs, gain = np.concatenate([each for each, _ in played]), episodes.gain
        backlog, served = backlogs[:-count], np.concatenate([service.delivered for _, service in played[:-1]])

        ahead = in_tiers(backlog).cumsum(axis=2)
        rate = _imagined_rates(served, ahead[..., 0], ahead[..., -1], rng)
        following = serve(backlog, rate).left
        # Older data is gone, so the data at the margin is the first in its queue.
        next_tier = np.argmax(in_tiers(following) > 0, axis=2)[..., None]
        known = following.any(axis=2)
        following[..., 0] = backlogs[count:, :, 0]

        prices = self._policy.prices(gain[count:], cells, following)
        displaced = displaced_worth(gain[count:], cells, prices, in_tiers(following), rng)
        target = self._discount * np.fmin(np.take_along_axis(prices, next_tier, axis=2)[..., 0], displaced)
        return Lesson(
            links=links_of(gain[:-count], cells),
            ahead=torch.from_numpy(ahead).float(),
            deadline=deadline,
            tier=torch.from_numpy(np.argmax(ahead > rate[..., None], axis=2)[..., None]),
            target=torch.from_numpy(target).float(),
            known=torch.from_numpy(known & ~np.isnan(displaced)),
        )


def displaced_worth(
    gain: FloatArray, cells: Cells, prices: FloatArray, data: FloatArray, rng: Generator
) -> FloatArray:
    """Return the `(draws, U)` worth that one more unit of a user's rate would cost the slot, up to 1.

    It is measured for a few random users of each draw, and is NaN for the others.
    """
    draws, users, _ = data.shape
    rows, displaced = np.arange(draws), np.full((draws, users), np.nan)
    _, worth = best_service(gain, cells, prices, data)
    for user in rng.random((users, draws)).argsort(axis=0)[:_MOST_PROBED]:
        more = data.copy()
        more[rows, user, 0] += _PROBE  # The first tier has a price of 1.
        displaced[rows, user] = 1 - (best_service(gain, cells, prices, more)[1] - worth) / _PROBE
    return displaced.clip(0, 1)


def _imagined_rates(served: FloatArray, least: FloatArray, most: FloatArray, rng: Generator) -> FloatArray:
    """Return rates near those served, from `least` to `most`. The solver needs prices for those too."""
    rate = np.maximum(served, least) + _SPREAD * rng.standard_normal(served.shape)
    rate = most - abs(most - least - abs(rate - least))  # reflected at each end
    return np.where(rate > least, rate, least + (most - least) * rng.random(served.shape))


def varied_traffic(scenario: Scenario, rng: Generator) -> Scenario:
    """Return a scenario with other users, load, packets and deadline, and at times other cells or no motion."""
    traffic = scenario.settings()
    if rng.random() < 0.25:
        layout = "hex" if rng.random() < 0.6 else "hetnet"
        scenario = make_scenario(layout, cells=int(rng.choice(_CELLS)), speed_mps=scenario.speed_mps, load=1)
        traffic["load"] *= 0.6
    users = rng.integers(1, 2 * np.array(scenario.users) + 1) if rng.random() < 0.5 else np.array(scenario.users)
    return replace(
        scenario,
        users=tuple(users.tolist()),
        speed_mps=None if rng.random() < 0.3 else scenario.speed_mps,
        load=traffic["load"] * 2 ** rng.uniform(-1.2, 0.9) * scenario.num_users / users.sum(),
        packet=traffic["packet"] * 2 ** rng.triangular(-2, 0, 1.5),
        deadline=max(2, round(traffic["deadline"] * 2 ** rng.triangular(-1.8, 0, 2.3))),
    )
