"""Each objective as the graph policy meets it: what a cell is told, and the value that training climbs."""

import math

import torch
from torch import Tensor

from noma_agents.policies.closed_form import Model
from noma_agents.policies.measures import LEAST_PRICE, MEASURES, Measures, measure
from noma_agents.policies.splits import Split, split_of
from noma_env import Objective
from noma_env.model.objectives.efficiency import EnergyEfficiency
from noma_env.model.objectives.fairness import MaxMin
from noma_env.model.objectives.weighted import WeightedSumRate

_FIRST_LOAD = 0.1  # Under energy efficiency, a station starts by consuming this share of the mean static power.
_SHARPNESS = 3  # Ratios near 1 are raised to this power, so that the networks can tell them apart.
_TINY = 1e-12


class Aim:
    """The sum rate on a batch of networks. The other objectives change what differs.

    Saved agents take the measures as inputs in the order given, so it must not change. The first is the price.

    Attributes:
        measures: how many measures a cell is told.
        scales_up: whether raising every α alike never does harm, so that the largest should be 1.
    """

    measures = MEASURES
    scales_up = True

    def __init__(self, model: Model, objective: Objective) -> None:
        self.model, self.objective = model, objective

    def start(self) -> Tensor:
        """Return the `(draws, B)` ln α that the first round starts from."""
        return self.model.noise.new_zeros(self.model.coupling.shape[:2])

    def measure(self, alpha: Tensor, bid: Tensor) -> Tensor:
        """Return the `(measures, draws, B)` positive ratios at α."""
        return measure(self.model, alpha, bid)

    def score(self, alpha: Tensor, softness: float = 0.0) -> tuple[Tensor, Tensor]:
        """Return each draw's value as if no cell were short, and each cell's need.

        A `softness` above 0 rounds off any corner of the objective, over about that share of the value.
        """
        return self.model.score(alpha)


class EfficiencyAim(Aim):
    """Energy efficiency. A station's price includes its own watts, each worth the present nats for each watt."""

    measures = MEASURES + 4
    scales_up = False

    def __init__(self, model: Model, objective: EnergyEfficiency) -> None:
        super().__init__(model, objective)
        static, per_alpha = objective.consumption(model.cells)
        self._static = static
        self._load = model.noise.new_tensor((per_alpha / static).clip(0, model.span))  # for each unit of α

    def start(self) -> Tensor:
        first = _FIRST_LOAD / (len(self._load) * self._load)
        return super().start() + first.clamp(_TINY, 1).log()

    def measure(self, alpha: Tensor, bid: Tensor) -> Tensor:
        plain = Measures(*super().measure(alpha, bid))
        worth = plain.price / plain.price_over_worth
        nats = (plain.growth + (1 - plain.need_over_alpha).relu() / plain.head_floor_over_alpha).log()
        load = alpha * self._load
        total_load = load.sum(1, keepdim=True)
        own_price = nats.sum(1, keepdim=True) * load / (1 + total_load) + LEAST_PRICE
        price = plain.price + own_price
        # What all cells would gain if every α rose alike, which is what the noise costs them.
        common_worth = (torch.maximum(worth, bid) - plain.price).sum(1, keepdim=True).clamp(min=LEAST_PRICE)
        return torch.stack(
            (
                *plain._replace(price=price, price_over_worth=price / worth),
                own_price / price,
                load * len(self._load) + _TINY,
                total_load.expand_as(alpha) + _TINY,
                (own_price.sum(1, keepdim=True) / common_worth).expand_as(alpha),
            )
        )

    def score(self, alpha: Tensor, softness: float = 0.0) -> tuple[Tensor, Tensor]:
        sum_rate, need = self.model.score(alpha)
        return sum_rate / (self._static * (1 + alpha @ self._load)), need


class WeightedAim(Aim):
    """The weighted sum rate. Worths and prices count in weighted nats, with a mean weight of 1."""

    measures = MEASURES + 1

    def __init__(self, model: Model, objective: WeightedSumRate) -> None:
        super().__init__(model, objective)
        self._unit = objective.penalty_scale(model.cells)
        self._weight = model.noise.new_tensor(objective.weight / self._unit)
        self._sharing = objective

    def measure(self, alpha: Tensor, bid: Tensor) -> Tensor:
        model, plain = self.model, Measures(*super().measure(alpha, bid))
        split = split_of(model, self._sharing, alpha)
        used = torch.maximum(alpha, alpha - split.spare)
        worth = used * self._gain(split)
        price = alpha * split.loss(torch.maximum(worth, bid) / used) + LEAST_PRICE
        weighted = plain._replace(price=price, price_over_worth=price / (worth + LEAST_PRICE))
        return torch.stack((*weighted, worth + LEAST_PRICE))

    def score(self, alpha: Tensor, softness: float = 0.0) -> tuple[Tensor, Tensor]:
        split, need = split_of(self.model, self._sharing, alpha), self.model.score(alpha)[1]
        change = self._gain(split).detach() * split.change * (alpha >= need)
        return (split.nats @ self._weight + change.sum(1)) * self._unit / math.log(2), need

    def _gain(self, split: Split) -> Tensor:
        """Return what each cell gains for a unit of spare α, which goes to the user that makes the most of it."""
        cost = split.cost * (1 + (split.change / self.model.most(split.cost)) @ self.model.member.T)
        return self.model.most(self._weight / cost)


class FairnessAim(Aim):
    """Max-min fairness. A cell's *level* is the SINR that it could give all its users, minimum rates aside."""

    measures = 12

    def __init__(self, model: Model, objective: MaxMin) -> None:
        super().__init__(model, objective)
        self._sharing = objective

    def measure(self, alpha: Tensor, bid: Tensor) -> Tensor:
        model = self.model
        split = split_of(model, self._sharing, alpha, minimum_rates=False)
        sinr = model.most(split.nats).expm1().clamp(min=_TINY)
        slope = (split.cost @ model.member) * sinr / (1 + sinr)  # of the need, by the level's logarithm
        level = sinr.log() + split.change / slope
        above = level - level.amin(1, keepdim=True)
        worth = (-_SHARPNESS * above).exp()
        claim = torch.maximum(worth, bid)
        price = alpha * split.loss(claim / alpha) + LEAST_PRICE
        common = (claim * above).sum(1, keepdim=True) / claim.sum(1, keepdim=True)
        noise_share = (split.weight * model.noise) @ model.member / alpha
        # How far the cells that disturb this one lie above it, and how far it lies above those that it disturbs.
        disturbers = split.caused(alpha * above) / alpha - above * (1 - noise_share)
        disturbed = above - alpha * split.loss(claim * above / alpha) / price
        gaps = torch.stack((above, above - common, (above - common) * slope / alpha, disturbers, disturbed))
        floor = model.floors(alpha)
        need = (model.order(floor).need * floor) @ model.member
        ratios = price, price / (worth + LEAST_PRICE), alpha, level.exp(), slope / alpha, noise_share, need / alpha
        return torch.cat((torch.stack(ratios) + _TINY, (_SHARPNESS * gaps).clamp(-30, 30).exp()))

    def score(self, alpha: Tensor, softness: float = 0.0) -> tuple[Tensor, Tensor]:
        model = self.model
        split, need = split_of(model, self._sharing, alpha), model.score(alpha)[1]
        least = -model.most(-split.nats)
        cost = (split.cost * (split.nats <= least @ model.member.T)) @ model.member
        rate = (least + split.change / cost * (alpha >= need)).clamp(min=_TINY) / math.log(2)
        if not softness:
            return rate.amin(1), need
        return (-softness * (-rate.log() / softness).logsumexp(1)).exp(), need


AIMS: dict[str, type[Aim]] = {
    "sum-rate": Aim,
    EnergyEfficiency.name: EfficiencyAim,
    MaxMin.name: FairnessAim,
    WeightedSumRate.name: WeightedAim,
}


def aim_at(model: Model, objective: Objective) -> Aim:
    """Return an objective's aim on a batch of networks."""
    return AIMS[objective.name](model, objective)
