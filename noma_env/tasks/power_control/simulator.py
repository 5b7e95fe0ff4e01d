"""The simulator of `MultiCellNOMA-v0`."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from noma_env.environments.actions import action_form, decode_in_place, is_float_array
from noma_env.environments.info import batch_info, blank_outcome, info_of
from noma_env.environments.simulator import Simulator
from noma_env.model.network import pack
from noma_env.model.objectives.names import objective_for
from noma_env.model.physics import Cells
from noma_env.model.powers import score_powers
from noma_env.model.repairing import repair_draws
from noma_env.model.splitting import OPTIMAL_ORDER, split_draws
from noma_env.support.arrays import BoolArray, FloatArray, IntArray
from noma_env.support.checks import flag, real
from noma_env.support.compiled import FALSE, leaf
from noma_env.tasks.power_control.cell_rewards import CellRewards
from noma_env.tasks.power_control.task import POWER_CONTROL


class PowerSimulator(Simulator):
    """Each step's action sets the powers of one slot, and earns the objective's value."""

    task = POWER_CONTROL

    def _set_up(self, own: Mapping[str, Any]) -> None:
        template = self.source.template
        self.action = action_form(own["action"], own["levels"])
        self.repair = flag("repair", own["repair"])
        if self.repair and self.action.sets_powers:
            raise ValueError(
                "repair=True and action='powers' do not go together: repair moves α, not users' powers."
            )
        self.objective = objective_for(own["objective"], template)
        self.outage_penalty = real("outage_penalty", own["outage_penalty"], 0)
        self.action_space = self.action.space(template)
        self._cells = pack(template)[1]
        self._penalty = self.outage_penalty * self.objective.penalty_scale(self._cells)
        self._tells_value = own["objective"] is not None
        # These serve the usual step of a lone network, which is so short that each look-up counts.
        self._usual = self.action.name in ("linear", "db") and not self._tells_value
        self._db, self._users, self._shape = self.action.name == "db", template.num_users, (template.num_cells,)
        self._plain_cells = tuple(self._cells)  # Numba is a microsecond slower to take a named tuple.
        self._space = _new_space()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _space=_new_space())  # Some libraries unpickle arrays as read-only.

    def _learned_settings(self) -> dict[str, Any]:
        return self.action.settings() | {"objective": self.objective.settings(), "repair": self.repair}

    def score(self, action: Any, leading: tuple[int, ...]) -> tuple[FloatArray, dict[str, Any]]:
        slot = self.stream.slot
        decided = self.action.decode(action, self.source.template, leading).reshape(self.count, -1)
        if self.action.sets_powers:
            outcome = self.objective.valued(self._cells, score_powers(slot.gain, self._cells, decided))
        else:
            if self.repair:
                self.objective.repair(slot.gain if slot.reported is None else slot.reported, self._cells, decided)
            outcome = self.objective.score(slot.gain, self._cells, decided)
        # Either the value or the shortfall is 0.
        return outcome.value - self._penalty * outcome.shortfall, batch_info(outcome, self._tells_value)

    def score_one(self, action: Any) -> tuple[float, dict[str, Any]]:
        if self._usual and is_float_array(action, self._shape):
            stream, users, alpha = self.stream, self._users, action.astype(np.float64)
            power, rate, order = np.empty(users), np.empty(users), np.empty(users, np.int64)
            block = stream.block
            given = block.gain, stream.row, self._plain_cells, self._space, self._db, alpha, power, rate, order
            if self.repair:
                reported = block.gain if block.reported is None else block.reported
                finite, outage, shortfall, sum_rate = _repair_and_score_one(reported, *given)
            else:
                finite, outage, shortfall, sum_rate = _score_one(*given)
            if finite:
                return sum_rate - self._penalty * shortfall, info_of(sum_rate, outage, alpha, power, rate, order)
        return super().score_one(action)

    def cell_rewards(self, gain: FloatArray, info: dict[str, Any]) -> list[float]:
        return self._cell_rewards(gain, info)

    @cached_property
    def _cell_rewards(self) -> CellRewards:
        return CellRewards(self.source.template, self.objective, self.outage_penalty, self.action.sets_powers)

    def blank_info(self) -> dict[str, Any]:
        return batch_info(blank_outcome(self.count, self._shape, self._users), self._tells_value)


def _new_space() -> tuple[IntArray, BoolArray, FloatArray, FloatArray]:
    """Return the arrays that `_score_one` would otherwise allocate: no fixed order, and room for its results."""
    return OPTIMAL_ORDER.copy(), np.empty(1, np.bool_), np.empty(1), np.empty(1)


@leaf
def _score_one(
    gain: FloatArray,
    row: int,
    cells: Any,
    space: Any,
    db: bool,
    alpha: FloatArray,
    power: FloatArray,
    rate: FloatArray,
    order: IntArray,
) -> tuple[bool, bool, float, float]:
    """Decode and score one action. Return whether it is finite, and then its outage, shortfall and sum rate."""
    if not decode_in_place(alpha, db):
        return False, False, 0.0, 0.0
    sequences, outage, shortfall, sum_rate = space
    split_draws(
        gain[row : row + 1],
        Cells(*cells),
        alpha.reshape(1, -1),
        sequences,
        power.reshape(1, -1),
        rate.reshape(1, -1),
        order.reshape(1, -1),
        outage,
        shortfall,
        sum_rate,
    )
    return True, outage[0], shortfall[0], sum_rate[0]


@leaf
def _repair_and_score_one(
    reported: FloatArray,
    gain: FloatArray,
    row: int,
    cells: Any,
    space: Any,
    db: bool,
    alpha: FloatArray,
    power: FloatArray,
    rate: FloatArray,
    order: IntArray,
) -> tuple[bool, bool, float, float]:
    """Repair the action first. As a kernel of its own, this is compiled only for those who repair."""
    if not decode_in_place(alpha, db):
        return False, False, 0.0, 0.0
    repair_draws(reported[row : row + 1], Cells(*cells), alpha.reshape(1, -1), np.float64(1))
    return _score_one(gain, row, cells, space, FALSE, alpha, power, rate, order)
