"""Reading what a user's code returns as a decision."""

import warnings
from typing import Any

import numpy as np

from noma_env import Network, action_to_alpha
from noma_env.model.carriers import checked_carrier
from noma_env.model.orders import order_sequence
from noma_env.support.arrays import FloatArray
from noma_env.support.checks import real_array, require
from noma_lab.evaluation.decisions import Assignment, Powers, with_best_powers
from noma_lab.evaluation.draws import Draws


def plain(value: Any) -> Any:
    """Return a torch tensor in a form that NumPy takes, and anything else as it is."""
    return value.detach().cpu() if hasattr(value, "detach") else value


def checked_choice(choice: Any, network: Network, leading: tuple[int, ...]) -> FloatArray | Powers:
    """Return α or powers as finite numbers with the `leading` axes."""
    per_cell, per_user = (*leading, network.num_cells), (*leading, network.num_users)
    if isinstance(choice, Powers):
        watts = real_array("Powers", plain(choice.watts))
        if watts.shape != per_user:
            raise ValueError(f"Powers must have shape {per_user}, one value a user, got {watts.shape}.")
        require("Powers", watts, watts >= 0, "at least 0 watts")
        if choice.order is None:
            return Powers(watts)
        order = real_array("order", plain(choice.order))
        order_sequence(network, order)  # A bad order is refused here, where the error gets the controller's name.
        return Powers(watts, order)
    alpha = real_array("alpha", plain(choice))
    if alpha.shape != per_cell:
        remedy = " To set each user's power, return noma_lab.Powers(watts)." * (alpha.shape == per_user)
        raise ValueError(f"alpha must have shape {per_cell}, one value a station, got {alpha.shape}.{remedy}")
    return alpha


def carrier_and_alpha(choice: Any) -> tuple[Any, Any]:
    """Read and copy a decision on several carriers: each user's carrier, or a pair of that and α."""
    if isinstance(choice, Powers):
        raise ValueError("Powers and carriers do not go together. Return the carriers, or a pair of them and α.")
    is_pair = isinstance(choice, tuple) and len(choice) == 2 and np.ndim(plain(choice[1])) >= 2
    if is_pair:
        return real_array("carrier", plain(choice[0])), real_array("alpha", plain(choice[1]))
    return real_array("carrier", plain(choice)), None


def assignment_of(carrier: Any, alpha: Any, draws: Draws) -> Assignment:
    """Return a checked assignment. Where no α is given, `local` sets it."""
    network = draws.report.network
    if (carrier := real_array("carrier", carrier)).shape != (len(draws), network.num_users):
        raise ValueError(
            f"On several carriers a controller gives each of the {network.num_users} users' carrier, or a pair of "
            f"those and α. For {len(draws):,} draws it gave shape {carrier.shape}."
        )
    if alpha is None:
        return with_best_powers(draws.report, carrier)
    return Assignment(checked_carrier(network, carrier), clipped(real_array("alpha", alpha)))


def clipped(alpha: FloatArray) -> FloatArray:
    """Return α within its range, with a warning if it was not."""
    within = action_to_alpha(alpha, "linear")
    if not np.allclose(alpha, within):
        warnings.warn("α outside 0 to 1 was clipped. It is a share of the budget, not watts or dB.", stacklevel=1)
    return within
