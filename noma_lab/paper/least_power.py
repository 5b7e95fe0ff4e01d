"""Figure 7: Algorithm 2 converging and diverging."""

from dataclasses import replace
from typing import Any

import numpy as np

from noma_baselines import diagnose, min_power_history
from noma_env import Network
from noma_env.support.arrays import FloatArray
from noma_lab.paper.exhibit import Claim, Curve, Exhibit, Panel
from noma_lab.paper.study import Means, Study
from noma_lab.paper.topology import CELLS, examples, map_panel
from noma_lab.paper.verdicts import judged, often

_STARTS = (0, 1)
_HIGH_RATE = 4.0  # bit/s/Hz
_ROUNDS, _SWEEPS = 1000, 1000  # Near a spectral radius of 1 the sweeps crawl.
_FAST = 10  # sweeps


def figure_7(study: Study) -> Exhibit:
    """Algorithm 2 on the first draw that is feasible at minimum rates of 1, and hopeless at 4."""
    example = next(
        example
        for example in examples(study.seed)
        if diagnose(example.network).cause == "feasible"
        and diagnose(_demanding(example.network)).cause == "interference"
    )
    low, high = example.network, _demanding(example.network)
    [means] = study.means("algorithm-2", [example.scenario], _measure, draws=study.draws)
    return Exhibit(
        title="Convergence of Algorithm 2",
        note=f"The spectral radius is {diagnose(low).spectral_radius:.2g} in (b) and "
        f"{diagnose(high).spectral_radius:.2g} in (c). A start of 0 lies below the logarithmic axis.",
        settings=example.settings() | {"high_min_rate": _HIGH_RATE},
        panels=[map_panel(example), _panel(low, 50), _panel(high, 10)],
        claims=_claims(means),
    )


def _demanding(network: Network) -> Network:
    return replace(network, min_rate=np.full(network.num_users, _HIGH_RATE))


def _panel(network: Network, sweeps: int) -> Panel:
    curves = []
    for start in _STARTS:
        history = min_power_history(network, start, tolerance=1e-3, max_iterations=sweeps)
        for name, alpha in zip(CELLS, history.T, strict=True):
            curves.append(Curve(f"{name} station", range(len(alpha)), alpha.tolist(), str(start)))
    curves.append(Curve("Budget", [0, max(curve.x[-1] for curve in curves)], [1.0, 1.0], guide=True))
    title = f"Minimum rates of {network.min_rate[0]:g}"
    return Panel(title=title, x_label="Iteration", y_label="α", variants="Starting α", curves=curves, log=True)


def _measure(network: Network) -> dict[str, Any]:
    found = diagnose(network)
    feasible = network[found.cause == "feasible"]
    steps = [np.diff(min_power_history(feasible, start, max_iterations=_SWEEPS), axis=1) for start in _STARTS]
    sweeps = np.array([step.any(axis=2).sum(axis=1) for step in steps])
    limits = np.array([_limit(network, start) for start in _STARTS])
    reached = np.isclose(limits, found.required_alpha, rtol=1e-4, atol=0).all(axis=(0, 2))
    return {
        "sweeps from 0": sweeps[0],
        "sweeps from 1": sweeps[1],
        "fast": sweeps.max(axis=0) <= _FAST,
        "reaches the optimum": reached[found.cause == "feasible"],
        "passes the budget": reached[found.cause == "power"],
        "diverges": (limits.max(axis=2) > 1e12).all(axis=0)[found.cause == "interference"],
    }


def _limit(network: Network, start: float) -> FloatArray:
    """Return where the sweeps end up, following each draw for as long as it moves."""
    alpha, moving = np.full((len(network), network.num_cells), float(start)), np.arange(len(network))
    for _ in range(_ROUNDS):
        history = min_power_history(network[moving], alpha[moving], tolerance=1e-10, max_iterations=_SWEEPS)
        alpha[moving] = history[:, -1]
        if history.shape[1] <= _SWEEPS:
            break
        moving = moving[(history[:, -1] != history[:, -2]).any(axis=1) & (history[:, -1].max(axis=1) < 1e50)]
    return alpha


def _claims(means: Means) -> list[Claim]:
    cold, warm = (means[f"sweeps from {start}"].value for start in _STARTS)
    return [
        often(
            "Algorithm 2 reaches the optimum from both starts",
            means["reaches the optimum"],
            "feasible draws",
            low=1,
        ),
        often("With too little power it settles beyond a budget", means["passes the budget"], "such draws", low=1),
        often("With too much interference it diverges", means["diverges"], "such draws", low=1),
        often(f"It is fast: mostly {_FAST} iterations or fewer", means["fast"], "feasible draws", low=0.5),
        judged(
            "It is faster from 0 than from 1", f"Mean {cold:.1f} iterations against {warm:.1f}", cold < warm, cold
        ),
    ]
