"""The forms of an action: α itself, α in decibels, discrete levels of α, or each user's power in decibels."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from noma_env.model.decisions import Decision, Powers
from noma_env.model.network import Network, pack
from noma_env.model.observation import Report
from noma_env.support.arrays import BoolArray, FloatArray, IntArray
from noma_env.support.checks import one_of, real_array, require, whole
from noma_env.support.compiled import leaf
from noma_env.support.units import from_db

FORMS = ("linear", "db", "levels", "discrete", "powers")
RANGE_DB = 60.0  # The action −1 is this far below full power.
LEVELS = 10
LEVELS_RANGE_DB = 40.0  # Level 1 is this far below full power.
MOST_LEVELS = 10_000
MOST_DISCRETE_ACTIONS = 100_000  # A network needs an output for each, and a learner must try each.
_NEPERS_PER_UNIT = RANGE_DB / 2 * math.log(10) / 10
_FAINTEST = float(np.nextafter(np.float32(-1), np.float32(0)))  # the least action that gives a user any power


class Form(Protocol):
    """What an action means, in any task."""

    @property
    def name(self) -> str:
        """The environment's keyword `action`."""

    def settings(self) -> dict[str, Any]:
        """Return the keywords that give this form."""

    def space(self, network: Any) -> spaces.Space[Any]:
        """Return the space of the actions on one network like this."""

    def masks(self, network: Any) -> BoolArray | None:
        """Return which choices are valid, for each entry of the action in turn, or `None` if all are."""

    def decision(self, action: Any, report: Report[Any]) -> Decision:
        """Return what a batch of actions decides, with one row for each draw of a report."""


@dataclass(frozen=True)
class ActionForm:
    """A `Form` that gives α or powers, by the keywords `action` and `levels`. Build it with `action_form`."""

    name: str
    levels: int | None  # None unless the form is `levels` or `discrete`

    @property
    def sets_powers(self) -> bool:
        """Whether an action gives each user's power, and not α."""
        return self.name == "powers"

    def settings(self) -> dict[str, Any]:
        """Return the keywords that give this form."""
        return {"action": self.name} | ({} if self.levels is None else {"levels": self.levels})

    def space(self, network: Network) -> spaces.Space[Any]:
        """Return the space of the actions on one network like this."""
        return self.space_of(network.num_cells, network.num_users)

    def masks(self, network: Network) -> None:
        """Return `None`, since every action is valid."""

    def decision(self, action: Any, report: Report[Any]) -> Decision:
        """Return the α or the `Powers` of a batch of actions."""
        decided = self.decode(action, report.network, (len(report.network),))
        return Powers(decided) if self.sets_powers else decided

    def space_of(self, cells: int, users: int) -> spaces.Space[Any]:
        """Return the space of the actions for this many cells and users."""
        if self.levels is None:
            return spaces.Box(0.0 if self.name == "linear" else -1.0, 1.0, self.shape(cells, users), np.float32)
        if self.name == "levels":
            return spaces.MultiDiscrete([self.levels] * cells)
        return spaces.Discrete(_discrete_actions(self.levels, cells))

    def shape(self, cells: int, users: int) -> tuple[int, ...]:
        """Return the shape of one network's action."""
        return () if self.name == "discrete" else (users if self.sets_powers else cells,)

    def decode(self, action: Any, network: Network, leading: tuple[int, ...]) -> FloatArray:
        """Return α, or each user's watts, in a new array. The action must have the `leading` axes."""
        shape = (*leading, *self.shape(network.num_cells, network.num_users))
        if self.levels is None and is_float_array(action, shape):  # The usual case, with little overhead.
            shares = action.astype(np.float64, order="C")
            if decode_in_place(shares.ravel(), self.name != "linear"):
                return _watts(network, action, shares) if self.sets_powers else shares
        values = real_array("action", action)
        if self.name == "discrete" and values.shape == (*shape, 1):  # Many libraries keep this axis.
            values = values.reshape(shape)
        if values.shape != shape:
            each = {"discrete": "one whole number for all stations", "powers": "one value a user"}
            raise ValueError(
                f"action must have shape {shape}, {each.get(self.name, 'one value a station')}, got {values.shape}."
            )
        if self.sets_powers:
            return action_to_power(network, values)
        return action_to_alpha(values, self.name, levels=self.levels, cells=network.num_cells)


def action_form(action: str, levels: int | None = None, powers: str | None = None) -> ActionForm:
    """Return a checked form, with the default number of levels where it has them."""
    if powers is not None:
        raise ValueError(f"powers goes with an action on several carriers, got action={action!r}.")
    if one_of("action form", action, FORMS) in ("levels", "discrete"):
        return ActionForm(action, LEVELS if levels is None else whole("levels", levels, 2, MOST_LEVELS))
    if levels is not None:
        raise ValueError(f"levels goes with action='levels' or 'discrete', got action={action!r}.")
    return ActionForm(action, None)


def action_to_alpha(
    action: ArrayLike, form: str, *, levels: int | None = None, cells: int | None = None
) -> FloatArray:
    """Return the α that an environment with `action=form` scores, before any repair.

    Args:
        action: one action or a batch. A continuous one is clipped to its range.
        form: `"linear"`, `"db"`, `"levels"` or `"discrete"`. For `"powers"`, use `action_to_power`.
        levels: the number of levels of the last two forms, 10 by default.
        cells: the number of cells, which the form `"discrete"` needs.
    """
    values, levels = real_array("action", action), _alpha_form(form, levels).levels
    if levels is None:
        decode_in_place(values.reshape(-1), form == "db")
        return values
    if form == "levels":
        return level_shares(levels)[_indices(values, levels)]
    cells = whole("cells, which the form 'discrete' needs,", cells, 1)
    index = _indices(values, _discrete_actions(levels, cells))
    return level_shares(levels)[np.stack(np.unravel_index(index, (levels,) * cells), axis=-1)]


def alpha_to_action(alpha: ArrayLike, form: str, *, levels: int | None = None) -> Any:
    """Return the action for α, or the nearest that there is.

    Args:
        alpha: `(..., B)`, from 0 to 1. In the `db` form, shares below 1e-6 become −1, which is 1e-6. On levels,
            0 is off, and any other share takes the level that is nearest in dB.
        form: `"linear"`, `"db"`, `"levels"` or `"discrete"`. For `"powers"`, use `power_to_action`.
        levels: the number of levels of the last two forms, 10 by default.
    """
    values, levels = real_array("alpha", alpha), _alpha_form(form, levels).levels
    require("alpha", values, (values >= 0) & (values <= 1), "from 0 to 1")
    if form == "linear":
        return values
    if levels is None:
        with np.errstate(divide="ignore"):
            return np.maximum(1 + np.log(values) / _NEPERS_PER_UNIT, -1.0)
    shares = level_shares(levels)
    level = np.searchsorted(np.sqrt(shares[:-1] * shares[1:]), values)
    if form == "levels":
        return level
    _discrete_actions(levels, level.shape[-1])
    return level @ levels ** np.arange(level.shape[-1])[::-1]


def action_to_power(network: Network, action: ArrayLike) -> FloatArray:
    """Return the watts that an action of the form `"powers"` asks for, before a cell is scaled to its budget.

    Args:
        network: gives each user's station and its budget.
        action: `(..., U)`, clipped to the range from −1 to 1. A user gets 10^(3·(action − 1)) of the budget,
            and nothing at −1.
    """
    values = _per_user("action", action, network)
    return _watts(network, values, action_to_alpha(values, "db"))


def power_to_action(network: Network, power: ArrayLike) -> FloatArray:
    """Return the action of the form `"powers"` for given watts.

    Args:
        network: gives each user's station and its budget.
        power: `(..., U)` watts. 0 stays 0, and any other power is brought within 1e-6 to 1 of its budget.
    """
    watts = _per_user("power", power, network)
    require("power", watts, watts >= 0, "at least 0 watts")
    action = alpha_to_action(np.minimum(watts / network.max_power[network.cell], 1), "db")
    return np.where(watts > 0, np.maximum(action, _FAINTEST), -1.0)


def level_shares(levels: int) -> FloatArray:
    """Return the α of each level: off, and then even steps in dB up to full power."""
    return np.concatenate(([0.0], from_db(np.linspace(0, -LEVELS_RANGE_DB, levels - 1)[::-1])))


def is_float_array(action: Any, shape: tuple[int, ...]) -> bool:
    """Return whether an action is a plain array of floats of this shape."""
    return type(action) is np.ndarray and action.shape == shape and action.dtype.kind == "f"


@leaf
def decode_in_place(values: FloatArray, db: bool) -> bool:
    """Turn continuous actions into α, and return whether they were all finite."""
    for i in range(values.size):
        if not math.isfinite(values[i]):
            return False
        if db:
            values[i] = math.exp(_NEPERS_PER_UNIT * (min(max(values[i], -1.0), 1.0) - 1))
        else:
            values[i] = min(max(values[i], 0.0), 1.0)
    return True


def _watts(network: Network, action: FloatArray, shares: FloatArray) -> FloatArray:
    """Turn shares into watts, in place. −1 is silence, since even a millionth of a budget disturbs a neighbour."""
    shares *= network.max_power[network.cell]
    shares *= action > -1
    return shares


def _alpha_form(form: str, levels: int | None) -> ActionForm:
    if form == "powers":
        raise ValueError(
            "The form 'powers' gives each user's power, not α. Use action_to_power or power_to_action."
        )
    return action_form(form, levels)


def _discrete_actions(levels: int, cells: int) -> int:
    if levels**cells > MOST_DISCRETE_ACTIONS:
        raise ValueError(
            f"action='discrete' would have {levels}^{cells} actions, which is too many to use: the limit is "
            f"{MOST_DISCRETE_ACTIONS:,}. Use action='levels', which has one choice a station, or fewer levels."
        )
    return levels**cells


def _indices(values: FloatArray, count: int) -> IntArray:
    valid = (values == np.round(values)) & (values >= 0) & (values < count)
    require("action", values, valid, f"a whole number from 0 to {count - 1}")
    return values.astype(np.int64)


def _per_user(name: str, value: ArrayLike, network: Network) -> FloatArray:
    pack(network)  # Refuses anything else.
    values = real_array(name, value)
    if values.shape[-1:] != (network.num_users,):
        raise ValueError(
            f"{name} must have one value a user, shape (..., {network.num_users}), got {values.shape}."
        )
    return values
