"""The task of several carriers."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from noma_env.channels.draws import Draws
from noma_env.channels.field_checks import check_field
from noma_env.channels.presets import paper
from noma_env.channels.scenario import Scenario
from noma_env.environments.time_limits import USUAL_LENGTH
from noma_env.model.allocation import Allocation, allocation_of
from noma_env.model.carriers import MultiCarrierNetwork
from noma_env.model.network import BaseNetwork
from noma_env.model.objectives.base import SUM_RATE, Objective
from noma_env.model.objectives.names import ObjectiveLike, make_objective
from noma_env.model.observation import Report
from noma_env.model.task import Task
from noma_env.support.arrays import FloatArray
from noma_env.support.checks import whole
from noma_env.support.limits import MAX_USERS, check_size
from noma_env.tasks.carriers.actions import CARRIER_FORMS, Assignment, CarrierForm, carrier_form, with_best_powers
from noma_env.tasks.carriers.assignment import checked_decision
from noma_env.tasks.carriers.groups import repair_carriers
from noma_env.tasks.carriers.splitting import score_carriers


def _preset(distance_m: float = 200.0) -> dict[str, Any]:
    """The paper's network with four users in each cell, on two carriers."""
    return paper(distance_m) | {"users": 4, "carriers": 2, "min_rate": 0.5}


class Carriers(Task):
    """The decision is each user's carrier, and α on each carrier. It earns the sum rate, or nothing in outage."""

    value = "MultiCarrierNOMA-v0"
    name = "CARRIERS"
    words = "carriers"
    settings = {
        "carriers": "The number of carriers that users are assigned to.",
        "users_per_carrier": "The most users of a cell on one carrier.",
    }
    presets = {"carriers": _preset}
    entry_points = "noma_env.environments.carriers:CarrierEnv", "noma_env.environments.carriers:CarrierVectorEnv"
    time_limit = USUAL_LENGTH
    keywords = {"action": "scores", "powers": "local", "levels": None, "outage_penalty": 1.0}
    actions = CARRIER_FORMS
    picture = "noma_env.tasks.carriers.drawing:draw_users"

    def is_posed_by(self, network: BaseNetwork, given: Mapping[str, Any]) -> bool:
        return isinstance(network, MultiCarrierNetwork)

    def check_scenario(self, scenario: Scenario) -> None:
        if scenario.carriers is None:
            raise ValueError("users_per_carrier limits a cell's users on each carrier. Give carriers too.")
        check_field(scenario, "carriers", partial(whole, low=1, high=MAX_USERS))
        if scenario.users_per_carrier is not None:
            check_field(scenario, "users_per_carrier", partial(whole, low=1))
        check_size(scenario.carriers, scenario.num_cells, scenario.num_users)
        _ = scenario.template  # Refuses a limit that the cells do not fit.

    def action_form(self, action: str, levels: int | None = None, powers: str | None = None) -> CarrierForm:
        return carrier_form(action, powers or "local", levels)

    def complete(self, answer: Any, report: Report[Any]) -> Assignment:
        """An agent gives each user's carrier, and `local` sets α."""
        return with_best_powers(report, answer)

    def score(self, decision: Assignment, draws: Draws, objective: Objective) -> Allocation:
        return self.allocate(draws.truth, decision.alpha, None, objective, decision.carrier)

    def allocate(
        self, network: MultiCarrierNetwork, alpha: ArrayLike, order: Any, objective: ObjectiveLike, carrier: Any
    ) -> Allocation:
        _check_options(objective, order)
        shares, assigned, batched = checked_decision(network, alpha, carrier)
        result = allocation_of(score_carriers(network, shares, assigned), assigned)
        return result if batched else result[0]

    def repair(
        self, network: MultiCarrierNetwork, alpha: ArrayLike, objective: ObjectiveLike, carrier: Any
    ) -> FloatArray:
        _check_options(objective, None)
        shares, assigned, batched = checked_decision(network, alpha, carrier)
        repair_carriers(network, shares, assigned)
        return shares if batched else shares[0]


CARRIERS = Carriers()


def _check_options(objective: ObjectiveLike, order: ArrayLike | None) -> None:
    """Refuse what works on one carrier only: another objective than the sum rate, and a fixed order."""
    if (given := make_objective(objective)) != SUM_RATE:
        raise ValueError(
            f"The objective {given.name!r} and several carriers do not go together. Use 'sum-rate', or one carrier."
        )
    if order is not None:
        raise ValueError(
            "order= and several carriers do not go together. Leave it out: each carrier decodes in its best order."
        )
