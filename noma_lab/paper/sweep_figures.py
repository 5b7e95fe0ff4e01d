"""Figures 2 to 6: outage, sum rate and power of the exact methods, over users and minimum rates."""

from dataclasses import replace
from typing import Any

from noma_baselines import dependent_pairs
from noma_env import Network, make_scenario
from noma_lab.paper import sweep_claims
from noma_lab.paper.exhibit import Claim, Curve, Exhibit, Panel
from noma_lab.paper.study import Study
from noma_lab.paper.sweeps import FEMTO, MACRO, exact_results, sweep_panels, sweep_settings

_SCHEMES = {"JSPA": "jspa", "JRPA": "jrpa", "FRPA": "frpa"}
_FRAMEWORKS = {"Centralized (JSPA)": "jspa", "Semi-centralized": "semi-centralized", "Distributed": "distributed"}
_Y_LABELS = {
    "outage": "Outage probability",
    "sum rate": "Mean sum rate (bit/s/Hz)",
    "femto alpha": "Mean α of the femto station",
    "macro alpha": "Mean α of the macro station",
}
_DISTANCES_M = (100, 200, 300, 400)
_USERS = (2, 3, 4, 5, 6)


def figure_2(study: Study) -> Exhibit:
    """Ψ, and the outage of JSPA, JRPA and FRPA."""
    scenarios = [make_scenario("paper", distance_m=d, users=users) for d in _DISTANCES_M for users in _USERS]
    found = iter(study.means("pairs", scenarios, _measure_pairs, draws=study.draws))
    rows = [[next(found) for _ in _USERS] for _ in _DISTANCES_M]
    psi = {cell: [[means[cell] for means in row] for row in rows] for cell in ("femto", "macro")}
    pairs = Panel(
        title="Pairs whose order depends on interference",
        x_label="Users in the cell",
        y_label="Mean Ψ",
        variants="Cell",
        own_legend=True,
        curves=[
            Curve(f"Stations {distance} m apart", _USERS, line, cell)
            for cell, lines in psi.items()
            for distance, line in zip(_DISTANCES_M, lines, strict=True)
        ],
    )
    claims = sweep_claims.pair_claims(**psi) + sweep_claims.outage_claims(exact_results(study))
    panels = [pairs, *_panels(study, _SCHEMES, "outage")]
    exhibit = _exhibit(study, "Outage of the centralized methods", panels, claims)
    varied = {"distance_m": _DISTANCES_M, "users": _USERS}
    return replace(exhibit, columns=2, settings=exhibit.settings | {"panel_a": varied})


def figure_3(study: Study) -> Exhibit:
    """The sum rate of JSPA, JRPA and FRPA."""
    claims = sweep_claims.sum_rate_claims(exact_results(study))
    panels = _panels(study, _SCHEMES, "sum rate")
    return _exhibit(study, "Sum rate of the centralized methods", panels, claims, "An outage counts as 0.")


def figure_4(study: Study) -> Exhibit:
    """The outage of the three frameworks."""
    claims = sweep_claims.framework_outage_claims(exact_results(study))
    panels = _panels(study, _FRAMEWORKS | {"Semi-centralized, 0.01 grid": "semi-centralized-grid"}, "outage")
    return _exhibit(
        study, "Outage of the frameworks", panels, claims, "The grid is the paper's search for macro α."
    )


def figure_5(study: Study) -> Exhibit:
    """The share of its budget that each station uses."""
    best, semi, _ = _FRAMEWORKS.items()
    panels = _panels(study, dict([best]), "femto alpha") + _panels(study, dict([best, semi]), "macro alpha")
    claims = sweep_claims.power_claims(exact_results(study))
    return _exhibit(study, "Power of the stations", panels, claims, "Means are over each method's feasible draws.")


def figure_6(study: Study) -> Exhibit:
    """The sum rate of the three frameworks."""
    claims = sweep_claims.framework_rate_claims(exact_results(study))
    panels = _panels(study, _FRAMEWORKS, "sum rate")
    return _exhibit(study, "Sum rate of the frameworks", panels, claims, "An outage counts as 0.")


def _panels(study: Study, methods: dict[str, str], quantity: str) -> list[Panel]:
    quantities = {label: f"{method} {quantity}" for label, method in methods.items()}
    return sweep_panels(exact_results(study), quantities, _Y_LABELS[quantity])


def _exhibit(study: Study, title: str, panels: list[Panel], claims: list[Claim], remark: str = "") -> Exhibit:
    note = f"Exact optima, on {study.draws:,} draws a point. Bars are 95% intervals. {remark}"
    return Exhibit(title=title, note=note.strip(), settings=sweep_settings(), panels=panels, claims=claims)


def _measure_pairs(network: Network) -> dict[str, Any]:
    psi = dependent_pairs(network)
    return {"macro": psi[:, MACRO], "femto": psi[:, FEMTO]}
