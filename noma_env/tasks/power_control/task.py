"""The task of power control."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from noma_env.channels.draws import Draws
from noma_env.environments.actions import FORMS, ActionForm, action_form
from noma_env.model.allocation import Allocation, allocate_powers, allocation_of
from noma_env.model.decisions import Decision, Powers
from noma_env.model.network import Network, pack
from noma_env.model.objectives.base import Objective
from noma_env.model.objectives.names import ObjectiveLike, objective_for
from noma_env.model.orders import order_sequence
from noma_env.model.splitting import OPTIMAL_ORDER
from noma_env.model.task import Task
from noma_env.support.arrays import FloatArray
from noma_env.support.checks import real_array, require


class PowerControl(Task):
    """The decision is α, or each user's power. It earns the objective's value, or nothing in outage."""

    value = "MultiCellNOMA-v0"
    name = "POWER_CONTROL"
    words = "one carrier and no queues"
    entry_points = "noma_env.env:NomaEnv", "noma_env.vector:NomaVectorEnv"
    keywords = {"action": "linear", "levels": None, "objective": None, "repair": False, "outage_penalty": 1.0}
    actions = FORMS
    has_objectives = has_repair = has_station_agents = True

    def action_form(self, action: str, levels: int | None = None, powers: str | None = None) -> ActionForm:
        return action_form(action, levels, powers)

    def score(self, decision: Decision, draws: Draws, objective: Objective) -> Allocation:
        if isinstance(decision, Powers):
            return allocate_powers(draws.truth, decision.watts, order=decision.order, objective=objective)
        return self.allocate(draws.truth, decision, None, objective, None)

    def allocate(
        self, network: Network, alpha: ArrayLike, order: Any, objective: ObjectiveLike, carrier: Any
    ) -> Allocation:
        shares, rows, checked = _checked(network, alpha, objective, carrier)
        sequences = OPTIMAL_ORDER if order is None else order_sequence(network, order)
        result = allocation_of(checked.score(*pack(network), rows, sequences))
        return result if shares.ndim == 2 else result[0]

    def repair(self, network: Network, alpha: ArrayLike, objective: ObjectiveLike, carrier: Any) -> FloatArray:
        shares, rows, checked = _checked(network, alpha, objective, carrier)
        checked.repair(*pack(network), rows)
        return shares


POWER_CONTROL = PowerControl()


def _checked(
    network: Network, alpha: ArrayLike, objective: ObjectiveLike, carrier: Any
) -> tuple[FloatArray, FloatArray, Objective]:
    """Return a copy of α, with one row a draw if the network is a batch; its view as rows; and the objective."""
    if carrier is not None:
        raise ValueError("carrier= is for a MultiCarrierNetwork. A Network has one carrier, so leave it out.")
    pack(network)  # Refuses anything else.
    shares, cells = real_array("alpha", alpha), network.num_cells
    rows_fit = shares.ndim == 1 or (shares.ndim == 2 and (not network.batched or len(shares) == len(network)))
    if not rows_fit or shares.shape[-1] != cells:
        draws = len(network) if network.batched else "draws"
        raise ValueError(f"alpha must have shape ({cells},) or ({draws}, {cells}), got {shares.shape}.")
    require("alpha", shares, (shares >= 0) & (shares <= 1), "from 0 to 1")
    if network.batched and shares.ndim == 1:
        shares = np.tile(shares, (len(network), 1))
    rows = shares.reshape(-1, cells)
    return shares, rows, objective_for(objective, network, len(rows) if shares.ndim == 2 else None)
