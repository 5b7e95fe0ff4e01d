"""What `noma solve` can say of a network of several carriers, where `diagnose` does not apply."""

from collections.abc import Mapping
from typing import Any

import noma_baselines
from noma_baselines.tasks.carriers.combining import excess_work
from noma_baselines.tasks.carriers.optimum import jspa_is_affordable
from noma_env import MultiCarrierNetwork

NO_ASSIGNMENT, UNKNOWN = "no-assignment", "unknown"  # causes, beside those of `diagnose`


def check_affordable(network: MultiCarrierNetwork, method: str, options: Mapping[str, Any]) -> None:
    """Refuse a search that `jspa` would refuse, with the remedies as flags."""
    if method == "jspa" and options.get("carrier") is None and not jspa_is_affordable(network):
        raise ValueError(
            f"jspa cannot search every assignment of this network: {excess_work(network)}. Add --method local, "
            "or fix each user's carrier, from 0, as in --method 'jspa:carrier=[0,1,1,0]'."
        )


def verdict_on_carriers(
    network: MultiCarrierNetwork, solution: noma_baselines.Solution, method: str, options: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the status and any cause. Only a search of every assignment shows that a network is infeasible."""
    if solution.feasible:
        return {"status": str(solution.status)}
    if not jspa_is_affordable(network):
        return {"status": "undecided", "cause": UNKNOWN}
    # At such a size, `local` weighs every assignment too.
    has_searched = method in ("jspa", "local") and options.get("carrier") is None
    if not has_searched and noma_baselines.solve(network, "local").feasible:
        return {"status": "not-found", "cause": "feasible"}
    return {"status": "infeasible", "cause": NO_ASSIGNMENT}


def carrier_reasons(method: str, result: Mapping[str, Any], is_assigned: bool) -> list[str]:
    """Say why there is no allocation, if the network is not known to be feasible."""
    remedy = "Lower the minimum rates, or allow more users on a carrier with --users-per-carrier."
    if result["users_per_carrier"] >= max(map(result["cell"].count, set(result["cell"]))):
        remedy = "Lower the minimum rates."
    if result["cause"] == NO_ASSIGNMENT:
        return [
            "The network is infeasible: no assignment of users to carriers meets every minimum rate within the "
            f"budgets, with at most {result['users_per_carrier']} of a cell's users on a carrier.",
            remedy,
        ]
    return [
        f"{method} found no point that meets every minimum rate. There are too many assignments to try them all, "
        "so the network may still be feasible.",
        remedy if method == "local" and not is_assigned else "Try --method local.",
    ]
