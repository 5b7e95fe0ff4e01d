"""Energy efficiency."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from noma_env.model.least_power import raise_to_need
from noma_env.model.network import Network
from noma_env.model.objectives.base import Objective
from noma_env.model.physics import Cells, copy_into, fill_table
from noma_env.model.splitting import OPTIMAL_ORDER, split_for_sum_rate
from noma_env.support.arrays import BoolArray, FloatArray
from noma_env.support.checks import real_array, require
from noma_env.support.compiled import FALSE, kernel


@dataclass(frozen=True, eq=False)
class EnergyEfficiency(Objective):
    """The sum rate over the power consumed: each station's `static_power_w`, plus `power_slope` times its watts.

    Each option is one value for all stations, or one a station.
    """

    name = "energy-efficiency"
    label = "energy efficiency"
    unit = "bit/s/Hz/W"

    static_power_w: Any = 10.0
    power_slope: Any = 4.0

    def __post_init__(self) -> None:
        static, slope = (
            real_array("static_power_w", self.static_power_w),
            real_array("power_slope", self.power_slope),
        )
        require("static_power_w", static, static > 0, "above 0 watts", "Without it, the best power is none at all.")
        require("power_slope", slope, slope >= 0, "at least 0")
        for name, values in (("static_power_w", static), ("power_slope", slope)):
            if values.ndim > 1:
                raise ValueError(f"{name} must be a number or a list with one a station, got shape {values.shape}.")
            values.flags.writeable = False
            object.__setattr__(self, name, values)

    def check(self, network: Network, draws: int | None = None) -> None:
        for name in ("static_power_w", "power_slope"):
            if (values := getattr(self, name)).shape not in ((), (network.num_cells,)):
                raise ValueError(
                    f"{name} must have one value for all or one a station ({network.num_cells}), got {values.size}."
                )

    def for_cell(self, station: int, users: BoolArray) -> Self:
        static, slope = (each[station] if each.ndim else each for each in (self.static_power_w, self.power_slope))
        return replace(self, static_power_w=static, power_slope=slope)

    def consumption(self, cells: Cells) -> tuple[float, FloatArray]:
        """Return the watts consumed at α = 0, and the `(B,)` watts more for each unit of each station's α."""
        static = np.broadcast_to(self.static_power_w, cells.max_power.shape)
        return float(static.sum()), self.power_slope * cells.max_power

    def value(self, cells: Cells, power: FloatArray, rate: FloatArray) -> FloatArray:
        static, per_alpha = self.consumption(cells)
        return rate.sum(axis=1) / (static + power @ (per_alpha / cells.max_power)[cells.cell])

    def penalty_scale(self, cells: Cells) -> float:
        return 1 / self.consumption(cells)[0]

    def repair(self, gain: FloatArray, cells: Cells, alpha: FloatArray) -> None:
        """Scaling up would waste power. So leave a feasible α alone, and raise only the short cells of another.

        Where that passes a budget the proposal must be scaled down, which the sum rate's repair does.
        """
        outage = split_for_sum_rate(gain, cells, alpha, OPTIMAL_ORDER).outage
        if (stuck := _raise_short_cells(gain, cells, outage, alpha)).any():
            scaled = alpha.copy()
            super().repair(gain, cells, scaled)
            alpha[stuck] = scaled[stuck]


@kernel
def _raise_short_cells(gain: FloatArray, cells: Cells, outage: BoolArray, alpha: FloatArray) -> BoolArray:
    """Raise each row that is in outage to the least feasible α above it. Return the rows that have none."""
    _, stations, users = gain.shape
    table, floor, sequence = np.empty((stations + 1, users)), np.empty(users), cells.member.copy()
    raised, stuck = np.empty(stations), np.zeros(len(alpha), np.bool_)
    for n in range(len(alpha)):
        if outage[n]:
            fill_table(gain[min(n, len(gain) - 1)], cells, table)
            stuck[n] = not raise_to_need(table, cells, alpha[n], FALSE, sequence, floor, raised)
            if not stuck[n]:
                copy_into(raised, alpha[n])
    return stuck
