"""The settings that Figures 2 to 6 sweep, and what the exact methods achieve on them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from noma_baselines import solve
from noma_env import Network, make_scenario
from noma_lab.paper.exhibit import Curve, Panel
from noma_lab.paper.study import Means, Measure, Study

MACRO, FEMTO = 0, 1


class Setting(NamedTuple):
    """The users and minimum rates of the macro cell and the femto cell."""

    users: tuple[int, int]
    min_rate: tuple[float, float]


class Curves(NamedTuple):
    """A panel's settings: a row for each value in the macro cell, and a column for each in the femto cell."""

    title: str
    x_label: str
    variants: str
    macro: Sequence[float]
    femto: Sequence[float]
    rows: Sequence[Sequence[Setting]]


def _over_users(macro: Sequence[int], femto: Sequence[int]) -> Curves:
    rows = [[Setting((m, f), (1, 1)) for f in femto] for m in macro]
    return Curves("Minimum rates of 1", "Femto users", "Macro users", macro, femto, rows)


def _over_rates(users: int) -> Curves:
    macro, femto = (0.5, 1, 2), (0.25, 0.5, 0.75, 1, 2, 3)
    rows = [[Setting((users, users), (m, f)) for f in femto] for m in macro]
    return Curves(f"{users} users a cell", "Femto min. rate (bit/s/Hz)", "Macro rate", macro, femto, rows)


SWEEPS = (_over_users((2, 3, 4), (2, 3, 4, 5, 6)), _over_rates(2), _over_rates(3))
SETTINGS = tuple(dict.fromkeys(setting for sweep in SWEEPS for row in sweep.rows for setting in row))

Results = dict[Setting, Means]

_METHODS = ("jspa", "jrpa", "frpa", "semi-centralized", "semi-centralized-grid", "distributed")
_COMPARED = (("jspa", "jrpa"), ("jrpa", "frpa"), ("jspa", "semi-centralized"), ("jspa", "semi-centralized-grid"))
_ROUNDING = 1e-6


def sweep_results(study: Study, name: str, measure: Measure, draws: int) -> Results:
    """Return a measure's means at every setting."""
    scenarios = [make_scenario("paper", **setting._asdict()) for setting in SETTINGS]
    return dict(zip(SETTINGS, study.means(name, scenarios, measure, draws=draws), strict=True))


def exact_results(study: Study) -> Results:
    """Return the exact methods' means at every setting."""
    return sweep_results(study, "sweeps", _measure_exact, study.draws)


def sweep_panels(results: Results, quantities: Mapping[str, str], y_label: str) -> list[Panel]:
    """Return a panel for each sweep. `quantities` maps each curve's label to what it shows."""
    return [
        Panel(
            title=sweep.title,
            x_label=sweep.x_label,
            y_label=y_label,
            variants=sweep.variants,
            curves=[
                Curve(label, sweep.femto, [results[setting][quantity] for setting in row], f"{macro:g}")
                for label, quantity in quantities.items()
                for macro, row in zip(sweep.macro, sweep.rows, strict=True)
            ],
        )
        for sweep in SWEEPS
    ]


def sweep_settings() -> dict[str, Any]:
    """Return the scenario and its overrides, for a figure's record."""
    return {"scenario": make_scenario("paper").settings(), "overrides": [s._asdict() for s in SETTINGS]}


def _measure_exact(network: Network) -> dict[str, Any]:
    found = {method: solve(network, method) for method in _METHODS}
    values: dict[str, Any] = {}
    for method, solution in found.items():
        values[f"{method} sum rate"], values[f"{method} outage"] = solution.sum_rate, ~solution.feasible
        values[f"{method} macro alpha"], values[f"{method} femto alpha"] = solution.alpha[solution.feasible].T
    for better, worse in _COMPARED:
        values[f"{worse} outage over {better}"] = 1.0 * found[better].feasible - found[worse].feasible
        values[f"{worse} beats {better}"] = found[worse].sum_rate > found[better].sum_rate + _ROUNDING
    best, semi = found["jspa"], found["semi-centralized"]
    values["frpa outage where jspa has none"] = ~found["frpa"].feasible[best.feasible]
    values["semi-centralized macro alpha is higher"] = (semi.alpha > best.alpha * 1.001)[semi.feasible, MACRO]
    return values
