"""The simulator of `MultiCarrierNOMA-v0`."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from noma_env.environments.info import batch_info, blank_outcome
from noma_env.environments.simulator import Simulator
from noma_env.model.network import with_gain
from noma_env.support.arrays import BoolArray, FloatArray
from noma_env.support.checks import real
from noma_env.tasks.carriers.actions import carrier_form, with_best_powers
from noma_env.tasks.carriers.splitting import score_carriers
from noma_env.tasks.carriers.task import CARRIERS


class CarrierSimulator(Simulator):
    """Each step's action assigns the users to carriers. A solver, or the same action, sets α."""

    task = CARRIERS

    def _set_up(self, own: Mapping[str, Any]) -> None:
        self.action = carrier_form(own["action"], own["powers"], own["levels"])
        self.outage_penalty = real("outage_penalty", own["outage_penalty"], 0)
        self.action_space = self.action.space(self.source.template)

    def _learned_settings(self) -> dict[str, Any]:
        template = self.source.template
        sizes = {"carriers": template.num_carriers, "users_per_carrier": template.users_per_carrier}
        return self.action.settings() | sizes

    def score(self, action: Any, leading: tuple[int, ...]) -> tuple[FloatArray, dict[str, Any]]:
        slot = self.stream.slot
        carrier, alpha = self.action.decode(action, self.source.template, leading)
        if alpha is None:
            alpha = with_best_powers(self.report(), carrier, self.action.powers).alpha
        outcome = score_carriers(with_gain(self.source.template, slot.gain), alpha, carrier)
        return outcome.value - self.outage_penalty * outcome.shortfall, batch_info(outcome) | {"carrier": carrier}

    def blank_info(self) -> dict[str, Any]:
        *shares, users = self.source.template.gain.shape
        blank = batch_info(blank_outcome(self.count, tuple(shares), users))
        return blank | {"carrier": np.zeros((self.count, users), np.int64)}

    @cached_property
    def masks(self) -> BoolArray:
        """Which choices of the form `masked` are valid. They are the same in every slot."""
        return self.action.masks(self.source.template)
