"""Figure 7: Algorithm 2 converging and diverging."""

from dataclasses import replace
from typing import Any

import numpy as np

from noma_baselines import diagnose, min_power_history
from noma_env import Network
from noma_lab.paper.exhibit import Claim, Curve, Exhibit, Panel
from noma_lab.paper.study import Means, Study
from noma_lab.paper.topology import CELLS, examples, map_panel
from noma_lab.paper.verdicts import judged, often

_STARTS = (0, 1)
_HIGH_RATE = 4.0  # bit/s/Hz
_SWEEPS_SHOWN = 10
_PATIENCE = 2000  # sweeps: enough for a spectral radius of 0.995
_FAST = 10  # sweeps


def figure_7(study: Study) -> Exhibit:
    """Algorithm 2 on the first draw that is feasible at minimum rates of 1, and hopeless at 4."""
    example = next(
        example
        for example in examples(study.seed)
        if diagnose(example.network).cause == "feasible"
        and diagnose(replace(example.network, min_rate=_HIGH_RATE)).cause == "interference"
    )
    low, high = example.network, replace(example.network, min_rate=_HIGH_RATE)
    [means] = study.means("algorithm-2", [example.scenario], _measure, draws=study.draws)
    return Exhibit(
        title="Convergence of Algorithm 2",
        note=f"The spectral radius is {diagnose(low).spectral_radius:.2g} in (b) and "
        f"{diagnose(high).spectral_radius:.2g} in (c). A start of 0 lies below the logarithmic axis.",
        settings=example.settings() | {"high_min_rate": _HIGH_RATE},
        panels=[map_panel(example), _panel(low), _panel(high)],
        claims=_claims(means),
    )


def _panel(network: Network) -> Panel:
    curves = []
    for start in _STARTS:
        history = min_power_history(network, start, max_iterations=_SWEEPS_SHOWN)
        for name, alpha in zip(CELLS, history.T, strict=True):
            curves.append(Curve(f"{name} station", range(len(alpha)), alpha.tolist(), str(start)))
    curves.append(Curve("Budget", [0, max(curve.x[-1] for curve in curves)], [1.0, 1.0], guide=True))
    title = f"Minimum rates of {network.min_rate[0]:g}"
    return Panel(title=title, x_label="Iteration", y_label="α", variants="Starting α", curves=curves, log=True)


def _measure(network: Network) -> dict[str, Any]:
    found = diagnose(network)
    feasible, reached, grows = found.cause == "feasible", True, True
    values: dict[str, Any] = {}
    for start in _STARTS:
        history = min_power_history(network, start, max_iterations=_PATIENCE)
        moves = (np.diff(history, axis=1) != 0).any(axis=2)
        values[f"sweeps from {start}"] = moves.sum(axis=1)[feasible]
        reached &= np.isclose(history[:, -1], found.required_alpha, rtol=1e-3, atol=0).all(axis=1)
        grows &= moves[:, -1] & (history[:, -1] > history[:, -2]).all(axis=1) | (history[:, -1].max(axis=1) > 1e50)
    return values | {
        "reaches the optimum": np.asarray(reached)[feasible],
        "passes the budget": np.asarray(reached)[found.cause == "power"],
        "diverges": np.asarray(grows)[found.cause == "interference"],
    }


def _claims(means: Means) -> list[Claim]:
    cold, warm = (means[f"sweeps from {start}"].value for start in _STARTS)
    sweeps = f"Mean iterations: {cold:.1f} from 0 and {warm:.1f} from 1"
    cases = (
        ("Algorithm 2 reaches the optimum from both starts", "reaches the optimum", "feasible draws"),
        ("With too little power it settles beyond a budget", "passes the budget", "such draws"),
        ("With too much interference it diverges", "diverges", "such draws"),
    )
    return [
        *(often(claim, means[name], draws, lambda share: share >= 0.99) for claim, name, draws in cases),
        judged(f"It is fast ({_FAST} iterations or fewer)", sweeps, max(cold, warm) <= _FAST, cold),
        judged("It is faster from 0 than from 1", sweeps, cold < warm, cold),
    ]
