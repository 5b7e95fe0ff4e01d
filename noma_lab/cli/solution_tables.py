"""One network's solution, as `noma solve` prints it."""

import math
from typing import Any

import numpy as np

import noma_baselines
from noma_baselines.methods import takes_objective
from noma_baselines.results.solution import FEASIBLE, GAP_OPEN, OPTIMAL
from noma_env import MultiCarrierNetwork, Network, Objective
from noma_env.files.contents import Labels
from noma_env.model.objectives.base import SUM_RATE
from noma_lab.cli.carrier_solutions import carrier_reasons
from noma_lab.reports.tables import Table

_HEADINGS = {
    "station": "Station",
    "user": "User",
    "carrier": "Carrier",
    "alpha": "α",
    "order": "Order",
    "band": "Share of band",
    "power_w": "Power (W)",
    "rate_bps_hz": "Rate (bit/s/Hz)",
    "min_rate_bps_hz": "Minimum rate",
    "required_alpha": "Required α",
}


def verdict_of(network: Network, solution: noma_baselines.Solution) -> dict[str, Any]:
    """Return the status on one carrier and, if no feasible point was found, why."""
    if solution.feasible:
        return {"status": str(solution.status)}
    why = noma_baselines.diagnose(network)
    return {
        "status": "not-found" if why.cause == "feasible" else str(solution.status),
        "cause": str(why.cause),
        "spectral_radius": _finite(why.spectral_radius),
        "required_alpha": [_finite(share) for share in why.required_alpha],
    }


def facts_of(
    network: Network | MultiCarrierNetwork,
    solution: noma_baselines.Solution,
    labels: Labels,
    verdict: dict[str, Any],
) -> dict[str, Any]:
    """Return the facts that every format prints. With no feasible point there is no allocation to show."""
    found = bool(solution.feasible)
    shown = {key: getattr(solution, key).tolist() if found else None for key in ("alpha", "order", "power", "rate")}
    if isinstance(network, MultiCarrierNetwork):
        shown |= {
            "carriers": list(labels.carriers),
            "users_per_carrier": network.users_per_carrier,
            "carrier": np.asarray(solution.carrier).tolist() if found else None,
        }
    return {
        "status": verdict["status"],
        "feasible": found,
        "sum_rate": float(solution.sum_rate),
        "value": float(solution.value),
        "upper_bound": _finite(solution.upper_bound) if found else None,
        **{key: verdict.get(key) for key in ("cause", "spectral_radius", "required_alpha")},
        "stations": list(labels.stations),
        "users": list(labels.users),
        "cell": network.cell.tolist(),
        "min_rate": network.min_rate.tolist(),
        **shown,
        "band": solution.band.tolist() if found and solution.band is not None else None,
    }


def _finite(value: Any) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _user_columns(result: dict[str, Any]) -> dict[str, list[Any]]:
    """Return one row a user, cell by cell, carrier by carrier and in decoding order."""
    cell, carrier = result["cell"], result.get("carrier")
    users = np.lexsort((result["order"] or range(len(cell)), carrier or [0] * len(cell), cell)).tolist()
    stations = [cell[user] for user in users]

    def column(key: str, indices: list[int]) -> list[Any]:
        return [None if result[key] is None else result[key][index] for index in indices]

    if carrier is None:
        carriers, alpha = [None] * len(users), column("alpha", stations)
    else:
        carriers = column("carriers", [carrier[user] for user in users])
        alpha = [result["alpha"][carrier[user]][cell[user]] for user in users]
    return {
        "station": column("stations", stations),
        "user": column("users", users),
        "carrier": carriers,
        "alpha": alpha,
        "order": column("order", users),
        "band": column("band", users),
        "power_w": column("power", users),
        "rate_bps_hz": column("rate", users),
        "min_rate_bps_hz": column("min_rate", users),
        "required_alpha": column("required_alpha", stations),
    }


def flat_table(result: dict[str, Any]) -> Table:
    """Return the same columns whatever the outcome, with the verdict on every row."""
    columns = _user_columns(result)
    band, carrier, users = columns.pop("band"), columns.pop("carrier"), len(result["users"])
    for key in (
        "draw",
        "method",
        "status",
        "sum_rate",
        "upper_bound",
        "cause",
        "spectral_radius",
        "format_version",
    ):
        columns[key] = [result[key]] * users
    columns |= {
        "objective": [result["objective"]["name"]] * users,
        "value": [result["value"]] * users,
        "band": band,
    }
    if "carriers" in result:
        columns |= {"carrier": carrier, "users_per_carrier": [result["users_per_carrier"]] * users}
    return Table(list(columns), list(zip(*columns.values(), strict=True)))


def readable_table(file: str, method: str, goal: Objective, result: dict[str, Any], is_assigned: bool) -> Table:
    """Return the columns that say something, and below them what is proved or why there is no allocation.

    `is_assigned` says that the method was given each user's carrier, and chose only the powers.
    """
    columns = {key: cells for key, cells in _user_columns(result).items() if cells[0] is not None}
    if "band" in columns:  # Users on bands of their own decode no one else.
        del columns["order"]
    draw = "" if result["draw"] is None else f", draw {result['draw']}"
    if result["feasible"]:
        notes = _claims(method, goal, result, is_assigned)
    elif "carriers" in result and result["cause"] != "feasible":
        notes = carrier_reasons(method, result, is_assigned)
    else:
        notes = _reasons(method, result, is_assigned)
    return Table(
        [_HEADINGS[key] for key in columns],
        list(zip(*columns.values(), strict=True)),
        title=f"{file}{draw}, by {result['method']}: {result['status']}",
        notes=notes,
        labels=2 + ("carrier" in columns),
    )


def _claims(method: str, goal: Objective, result: dict[str, Any], is_assigned: bool) -> list[str]:
    """Give a feasible point's value, and any bound on it."""
    value, bound = result["value"], result["upper_bound"]
    lines = [f"{goal.label.capitalize()}: {value:.6g} {goal.unit}. {_proved(method, goal, result, is_assigned)}"]
    if is_assigned:
        lines.append(
            "The carriers were given, so this is about the powers alone. Another assignment may do better."
        )
    if bound is not None and bound > value:
        scope = "" if method == "jspa" else f" under {method}'s restrictions"
        lines.append(f"Upper bound{scope}: {bound:.6g} {goal.unit}, a gap of {bound - value:.2g}.")
    if goal != SUM_RATE:
        lines.append(f"The sum rate there is {result['sum_rate']:.6g} bit/s/Hz.")
    if result["band"] is not None:
        return [*lines, "Each user has its own share of its cell's band. Rates count per hertz of the whole band."]
    if "carriers" in result:
        return [
            *lines,
            f"α is the share of the carrier's budget, which is 1/{len(result['carriers'])} of the station's. "
            "It is 0 where a station has no user.",
            "Order 0 is decoded first in its cell on that carrier. Rates count per hertz of the whole band.",
        ]
    return [*lines, "Order 0 is the signal that is decoded first in its cell."]


def _proved(method: str, goal: Objective, result: dict[str, Any], is_assigned: bool) -> str:
    """Say what is proved about a feasible point under the objective, and no more."""
    status = result["status"]
    if method == "min-power":
        return f"This is the least power that meets every minimum rate, not the best {goal.label}."
    if status not in (OPTIMAL, GAP_OPEN, FEASIBLE):
        claim = f"{method} stopped early, at its last feasible point."
    elif status == GAP_OPEN:
        remedy = f", as in {method}:max_nodes=200000" * (goal == SUM_RATE)
        claim = f"The search ended before its proof. Allow more work{remedy}."
    elif status == FEASIBLE:
        claim = f"{method} does not prove that this is the best."
    elif method != "jspa":
        claim = f"It is the best under {method}'s own restrictions. jspa may find more."
    else:
        exact = goal == SUM_RATE and len(result["stations"]) <= 2
        best = "These are the best powers." if is_assigned else "This is the global optimum."
        claim = best if exact else "It is certified, to within the tolerance."
    if goal != SUM_RATE and not takes_objective(method, goal):
        return f"{method} aims only at the sum rate, and its decision is scored by {goal.label}. {claim}"
    return claim


def _reasons(method: str, result: dict[str, Any], is_assigned: bool) -> list[str]:
    """Say why there is no allocation."""
    radius, required = result["spectral_radius"], result["required_alpha"]
    if is_assigned:
        return ["The network is feasible, but not with the given carriers. Leave them out."]
    if result["cause"] == "feasible":
        return [f"The network is feasible, but {method} found no point that meets every minimum rate. Try jspa."]
    if result["cause"] == "power":
        short = [
            f"Station {station} needs {share:.4g} times its budget ({10 * math.log10(share):+.3g} dB)."
            for station, share in zip(result["stations"], required, strict=True)
            if share is not None and share > 1
        ]
        return [
            "The network is infeasible for lack of power. Raise the budgets or lower the minimum rates.",
            *short,
        ]
    if radius is None:
        return ["The network is infeasible: a user with a minimum rate gets no signal from its own station."]
    return [
        "The network is infeasible at any power: the cells interfere too much. Lower the minimum rates.",
        f"The spectral radius of their coupling is {radius:.4g}, and must be below 1.",
    ]
