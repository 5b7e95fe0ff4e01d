"""The table of objectives, and `make_objective`."""

from collections.abc import Mapping
from dataclasses import MISSING, fields
from typing import Any

from noma_env.model.network import Network
from noma_env.model.objectives.base import SUM_RATE, Objective, SumRate
from noma_env.model.objectives.efficiency import EnergyEfficiency
from noma_env.model.objectives.fairness import MaxMin
from noma_env.model.objectives.weighted import WeightedSumRate
from noma_env.support.checks import all_known, one_of, refuse_overrides

OBJECTIVES: dict[str, type[Objective]] = {
    kind.name: kind for kind in (SumRate, EnergyEfficiency, MaxMin, WeightedSumRate)
}

# What `objective=` takes wherever it appears. `None` is the sum rate.
ObjectiveLike = Objective | str | Mapping[str, Any] | None

_OWN_OBJECTIVE = "For an objective of your own, give a function of the rates, as in make_objective(function)."


def make_objective(objective: ObjectiveLike = "sum-rate", /, **options: Any) -> Objective:
    """Return an objective. Minimum rates hold under every one.

    Args:
        objective: `"sum-rate"` (the default), `"energy-efficiency"`, `"max-min"` or `"weighted-sum-rate"`. A dict
            of `name` and options, or another objective, serves as the base too.
        **options: for energy efficiency, `static_power_w` (watts that a station consumes when silent, 10 by
            default) and `power_slope` (watts consumed for each watt sent, 4 by default), each one for all or one a
            station. For the weighted sum rate, `weight`: `(U,)`, or `(draws, U)` for a batch.
    """
    if isinstance(objective, Objective):
        if type(objective) not in OBJECTIVES.values():
            refuse_overrides(objective, Objective, _OWN_OBJECTIVE)
        if not options:
            return objective
        objective = objective.settings()
    if isinstance(objective, Mapping):
        if "name" not in objective:
            raise ValueError(f"An objective's dict needs the key 'name', with one of: {', '.join(OBJECTIVES)}.")
        options = {key: value for key, value in objective.items() if key != "name"} | options
        objective = objective["name"]
    kind = OBJECTIVES[one_of("objective", SUM_RATE.name if objective is None else objective, OBJECTIVES)]
    all_known(f"option of {kind.name!r}", options, [field.name for field in fields(kind)])
    if missing := [field.name for field in fields(kind) if field.default is MISSING and field.name not in options]:
        raise ValueError(f"The objective {kind.name!r} needs the option {missing[0]}, with one value a user.")
    return kind(**options)


def objective_for(objective: ObjectiveLike, network: Network, draws: int | None = None) -> Objective:
    """Return the objective, having checked that it fits a network and, if they are given, that many draws."""
    if objective is None:
        return SUM_RATE
    checked = make_objective(objective)
    checked.check(network, draws)
    return checked
