"""Figure 9: the approximate powers of Remark 1 against the exact ones, in one cell with no shadowing."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from noma_baselines import approximate_powers
from noma_env import Network, Scenario, allocate, make_scenario, rates
from noma_env.support.units import from_dbm
from noma_lab.paper.exhibit import Claim, Curve, Exhibit, Panel
from noma_lab.paper.study import Mean, Study
from noma_lab.paper.verdicts import bounded, trend

_TIERS = ("macro", "femto")
_USERS = (2, 3, 4)
_MIN_RATES = (1, 2, 4)
_NOISES_DBM = tuple(range(-124, -93, 5))
_GAPS = {"power": "Power gap (% of budget)", "sum rate": "Sum rate gap (%)"}

# For each quantity: tier, users, minimum rate, noise.
Gaps = dict[str, dict[tuple[str, int, int, int], Mean]]


def figure_9(study: Study) -> Exhibit:
    """The gaps in power and in sum rate, over the noise power."""
    cells = list(itertools.product(_TIERS, _USERS))
    found = study.means("approximation", [_one_cell(*cell) for cell in cells], _measure, draws=study.draws)
    gaps: Gaps = {
        name: {
            (*cell, rate, noise): means[f"{name} {rate} {noise}"]
            for cell, means in zip(cells, found, strict=True)
            for rate, noise in itertools.product(_MIN_RATES, _NOISES_DBM)
        }
        for name in _GAPS
    }
    return Exhibit(
        title="The approximate powers",
        note=f"One cell at full power with no shadowing. Means are over the feasible ones of {study.draws:,} "
        "draws, and bars are 95% intervals. The power gap is the sum of the users' absolute errors.",
        settings={
            "scenarios": [_one_cell(*cell).settings() for cell in cells],
            "min_rate": _MIN_RATES,
            "noise_dbm": _NOISES_DBM,
        },
        panels=[_panel(gaps, tier, name) for tier in _TIERS for name in _GAPS],
        columns=2,
        claims=_claims(gaps),
    )


def _one_cell(tier: str, users: int) -> Scenario:
    return make_scenario("paper", stations=[{"tier": tier, "x_m": 0, "y_m": 0}], users=users, shadowing_db=0)


def _measure(network: Network) -> dict[str, Any]:
    values = {}
    for rate, noise in itertools.product(_MIN_RATES, _NOISES_DBM):
        cell = replace(network, min_rate=np.full(network.num_users, rate), noise=from_dbm(noise))
        exact, power = allocate(cell, [1]), approximate_powers(cell, [1])
        misplaced = np.abs(power - exact.power).sum(axis=1) / cell.max_power
        ratio = rates(cell, power, exact.order).sum(axis=1)[exact.feasible] / exact.sum_rate[exact.feasible]
        values[f"power {rate} {noise}"] = 100 * misplaced[exact.feasible]
        values[f"sum rate {rate} {noise}"] = 100 * np.abs(ratio - 1)
    return values


def _panel(gaps: Gaps, tier: str, name: str) -> Panel:
    curves = [
        Curve(f"{users} users", _NOISES_DBM, [gaps[name][tier, users, rate, n] for n in _NOISES_DBM], str(rate))
        for users, rate in itertools.product(_USERS, _MIN_RATES)
    ]
    return Panel(
        title=f"{tier.title()} cell: {name}",
        x_label="Noise power (dBm)",
        y_label=_GAPS[name],
        variants="Minimum rate (bit/s/Hz)",
        curves=curves,
    )


def _claims(gaps: Gaps) -> list[Claim]:
    def lines(axis: int) -> list[list[Mean]]:
        found: dict[tuple[Any, ...], list[Mean]] = {}
        for key, mean in gaps["power"].items():
            found.setdefault(key[:axis] + key[axis + 1 :], []).append(mean)
        return list(found.values())

    quiet = [mean.value / 100 for (*_, noise), mean in gaps["power"].items() if noise <= -119]
    rate = [mean.value / 100 for mean in gaps["sum rate"].values()]
    causes = {1: "the users", 2: "the minimum rate", 3: "the noise"}
    return [
        *(trend(f"The power gap grows with {cause}", lines(axis), rises=True) for axis, cause in causes.items()),
        bounded("It nearly vanishes below −119 dBm", "Gap", quiet, ".2%", high=0.01),
        bounded("The sum rate gap is under 1.5% up to −94 dBm", "Gap", rate, ".2%", high=0.015),
    ]
