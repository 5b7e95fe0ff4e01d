"""The forms of an action on several carriers: an assignment of the users, with or without α."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from noma_env.environments.actions import (
    MOST_DISCRETE_ACTIONS,
    action_form,
    action_to_alpha,
    alpha_to_action,
    is_float_array,
)
from noma_env.model.carriers import MultiCarrierNetwork
from noma_env.model.observation import Report
from noma_env.support.arrays import BoolArray, FloatArray, IntArray
from noma_env.support.checks import one_of, real_array, require
from noma_env.support.loading import named
from noma_env.tasks.carriers.assignment import assign_by_scores, checked_carrier, checked_decision

CARRIER_FORMS = ("scores", "masked")
POWERS = ("local", "jspa", "agent")


# The solvers are built on this package, so it cannot import them. This is its one call to them, by a public name.
_SOLVE = "noma_baselines:solve"


class Assignment(NamedTuple):
    """A decision on several carriers."""

    carrier: IntArray  # (draws, U)
    alpha: FloatArray  # (draws, K, B)


def with_best_powers(report: Report[Any], carrier: Any, method: str = "local") -> Assignment:
    """Return an assignment with the α that a solver finds for it on the reported networks."""
    solution = named(_SOLVE)(report.network, method, carrier=carrier)
    return Assignment(solution.carrier, solution.alpha)


@dataclass(frozen=True)
class CarrierForm:
    """A `Form` on carriers, by the keywords `action`, `powers` and `levels`. Build it with `carrier_form`."""

    name: str
    powers: str  # the solver that sets α for the assignment, or "agent"
    levels: int | None  # of α, where the agent sets it in the form `masked`

    def settings(self) -> dict[str, Any]:
        """Return the keywords that give this form."""
        return {"action": self.name, "powers": self.powers} | (
            {} if self.levels is None else {"levels": self.levels}
        )

    def space(self, network: MultiCarrierNetwork) -> spaces.Space[Any]:
        """Return the space of one network's actions: the assignment, and then any α, carrier by carrier."""
        if self.name == "scores":
            return spaces.Box(
                -1.0, 1.0, (network.num_users * network.num_carriers + self._shares(network),), np.float32
            )
        return spaces.MultiDiscrete([*_choices(network), *[self.levels or 0] * self._shares(network)])

    def decode(
        self, action: Any, network: MultiCarrierNetwork, leading: tuple[int, ...]
    ) -> tuple[IntArray, FloatArray | None]:
        """Return `(draws, U)` carriers, and `(draws, K, B)` α if the action has it, with one row a draw."""
        users, carriers, cells = network.num_users, network.num_carriers, network.num_cells
        first_share = users * carriers if self.name == "scores" else cells
        shape = (*leading, first_share + self._shares(network))
        # Scores and shares are each checked and converted below, so the usual action need not be copied here too.
        values = action if self.name == "scores" and is_float_array(action, shape) else real_array("action", action)
        if values.shape != shape:
            raise ValueError(f"action must have shape {shape}, got {values.shape}.")
        chosen, shares = np.split(values.reshape(-1, shape[-1]), [first_share], axis=1)
        scores = chosen.reshape(-1, users, carriers) if self.name == "scores" else _scores_of(chosen, network)
        carrier = assign_by_scores(network, scores)
        if self.powers != "agent":
            return carrier, None
        alpha = action_to_alpha(shares, "db" if self.levels is None else "levels", levels=self.levels)
        return carrier, alpha.reshape(-1, carriers, cells)

    def decision(self, action: Any, report: Report[Any]) -> Assignment:
        """Return the assignments of a batch of actions, with their α."""
        carrier, alpha = self.decode(action, report.network, (len(report.network),))
        return with_best_powers(report, carrier, self.powers) if alpha is None else Assignment(carrier, alpha)

    def masks(self, network: MultiCarrierNetwork) -> BoolArray:
        """Return which choices are valid, for each entry of the action in turn."""
        if self.name != "masked":
            raise ValueError(
                f"action_masks() goes with action='masked'. In the form {self.name!r}, every action is valid."
            )
        carriers, valid = network.num_carriers, []
        for size, count in zip(np.bincount(network.cell), _choices(network), strict=True):
            digits, limit = np.sort(_digits(np.arange(count), carriers, size), axis=1), network.users_per_carrier
            valid.append((digits[:, limit:] != digits[:, : max(size - limit, 0)]).all(axis=1))
        return np.concatenate([*valid, np.ones((self.levels or 0) * self._shares(network), np.bool_)])

    def _shares(self, network: MultiCarrierNetwork) -> int:
        return network.num_carriers * network.num_cells * (self.powers == "agent")


def carrier_form(action: str, powers: str, levels: int | None = None) -> CarrierForm:
    """Return a checked form."""
    one_of("action form on several carriers", action, CARRIER_FORMS)
    if (one_of("powers", powers, POWERS), action) == ("agent", "masked"):
        return CarrierForm(action, powers, action_form("levels", levels).levels)
    if levels is not None:
        raise ValueError("On several carriers, levels goes with action='masked' and powers='agent'.")
    return CarrierForm(action, powers, None)


def assignment_to_action(
    network: MultiCarrierNetwork,
    carrier: ArrayLike,
    alpha: ArrayLike | None = None,
    *,
    form: str = "scores",
    levels: int | None = None,
) -> Any:
    """Return the action of `MultiCarrierNOMA-v0` that makes an assignment.

    Args:
        network: the network, or the batch, that the action is for.
        carrier: `(U,)` or `(draws, U)`, each user's carrier.
        alpha: `(K, B)` or `(draws, K, B)`, for an environment with `powers="agent"`. It is converted as by
            `alpha_to_action`, to dB or to levels.
        form: the environment's `action`: `"scores"` (the default) or `"masked"`.
        levels: the environment's `levels`, 10 by default.
    """
    checked = carrier_form(form, "local" if alpha is None else "agent", levels)
    if not isinstance(network, MultiCarrierNetwork):
        raise TypeError(f"network must be a noma_env.MultiCarrierNetwork, got {type(network).__name__}.")
    assigned, parts = checked_carrier(network, carrier), []
    if alpha is not None:
        shares, rows, batched = checked_decision(network, alpha, carrier)
        shares, assigned = (shares.reshape(len(rows), -1), rows) if batched else (shares.ravel(), rows[0])
        parts = [alpha_to_action(shares, "db" if checked.levels is None else "levels", levels=checked.levels)]
    if form == "scores":
        chosen = np.eye(network.num_carriers)[assigned].reshape(*assigned.shape[:-1], -1)
    else:
        _choices(network)
        own = [assigned[..., network.cell == b] for b in range(network.num_cells)]
        chosen = np.stack([cell @ network.num_carriers ** np.arange(cell.shape[-1])[::-1] for cell in own], axis=-1)
    return np.concatenate([chosen, *parts], axis=-1)


def _choices(network: MultiCarrierNetwork) -> list[int]:
    """Return each cell's number of ways to give its users a carrier, valid or not."""
    sizes = np.bincount(network.cell).tolist()
    if network.num_carriers ** max(sizes) > MOST_DISCRETE_ACTIONS:
        raise ValueError(
            f"action='masked' would give a cell {network.num_carriers}^{max(sizes)} choices, which is too many to "
            f"use: the limit is {MOST_DISCRETE_ACTIONS:,}. Use action='scores'."
        )
    return [network.num_carriers**size for size in sizes]


def _digits(number: IntArray, base: int, count: int) -> IntArray:
    return number[:, None] // base ** np.arange(count)[::-1] % base


def _scores_of(chosen: FloatArray, network: MultiCarrierNetwork) -> FloatArray:
    """Return scores that ask for each cell's choice. Where it overfills a carrier, its later users then move."""
    valid = (chosen == np.round(chosen)) & (chosen >= 0) & (chosen < _choices(network))
    require("action", chosen, valid, f"a whole number from 0 to below {_choices(network)}, for each cell in turn")
    wanted = np.empty((len(chosen), network.num_users), np.int64)
    for b, size in enumerate(np.bincount(network.cell)):
        wanted[:, network.cell == b] = _digits(chosen[:, b].astype(np.int64), network.num_carriers, size)
    return np.eye(network.num_carriers)[wanted]
