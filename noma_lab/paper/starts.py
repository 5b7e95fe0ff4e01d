"""Figure 8: Algorithm 3 from each of its three starts."""

from typing import Any

import numpy as np

from noma_baselines import Solution, dependent_pairs, solve
from noma_baselines.results.scoring import meets_min_rates
from noma_baselines.results.solution import SOLVER_FAILURE
from noma_baselines.tasks.power_control.paper.sequential.ascent import TOLERANCE
from noma_baselines.tasks.power_control.paper.sequential.tangents import log_sinr, through_origin
from noma_env import Network
from noma_env.support.arrays import BoolArray
from noma_lab.paper.exhibit import Claim, Curve, Exhibit, Panel
from noma_lab.paper.study import Means, Study
from noma_lab.paper.topology import CELLS, USERS, examples, map_panel
from noma_lab.paper.verdicts import LARGE, judged, loss, often

_STARTS = ("mre", "arf", "epa")
_MIN_RATE = (1, 2)
# The paper's tolerance stops while the rates still drift, which can take hundreds of iterations.
_TO_THE_END: dict[str, Any] = {"tolerance": 0.001, "max_iterations": 2000}


def figure_8(study: Study) -> Exhibit:
    """Algorithm 3 on the first draw of the paper's kind, and its claims over many draws."""
    example = next(example for example in examples(study.seed, _MIN_RATE) if _is_the_papers_case(example.network))
    runs = _runs(example.network)
    few = study.fewer_draws(20)
    [means] = study.means("starts", [example.scenario], _measure, draws=few, batch=50)
    failures = means["failed"].total + sum(run.status == SOLVER_FAILURE for run in runs.values())
    return Exhibit(
        title="Convergence of Algorithm 3",
        note="One draw, with minimum rates of 1 (macro) and 2 (femto), on which Theorem 1 makes the CNR order "
        f"optimal. EPA's iteration 0 misses a minimum rate. Each run stops at a tolerance of {TOLERANCE} bit/s/Hz.",
        settings=example.settings() | {"claim_draws": few},
        panels=[
            _line_panel(),
            map_panel(example),
            _total_panel(example.network, runs),
            *(_user_panel(start, run) for start, run in runs.items()),
        ],
        claims=_claims(means),
        solver_failures={"jrpa-sequential": failures},
    )


def _runs(network: Network) -> dict[str, Solution]:
    return {start: solve(network, "jrpa-sequential", start=start) for start in _STARTS}


def _begins_from_mre(network: Network, run: Solution) -> BoolArray:
    return np.isclose(np.asarray(run.history)[..., 0, :], network.min_rate).all(axis=-1)


def _is_the_papers_case(network: Network) -> bool:
    """The CNR order is optimal, EPA is infeasible, and yet every start leads to a feasible point."""
    if dependent_pairs(network).any() or not solve(network, "jrpa").feasible:
        return False
    runs = _runs(network)
    fell_back = any(_begins_from_mre(network, runs[start]) for start in ("arf", "epa"))
    return not fell_back and not meets_min_rates(network, np.asarray(runs["epa"].history))[0]


def _line_panel() -> Panel:
    rate = np.linspace(0.1, 15, 150)
    curves = [
        Curve("ln(2ʳ − 1)", rate.tolist(), log_sinr(rate).tolist()),
        Curve("ARF's line, m·r", rate.tolist(), through_origin(rate)[1].tolist(), guide=True),
    ]
    return Panel(
        title="The ARF start", x_label="Rate r (bit/s/Hz)", y_label="ln SINR", curves=curves, own_legend=True
    )


def _total_panel(network: Network, runs: dict[str, Solution]) -> Panel:
    totals = {start.upper(): np.asarray(run.history).sum(axis=1).tolist() for start, run in runs.items()}
    curves = [Curve(start, range(len(total)), total) for start, total in totals.items()]
    last = max(map(len, totals.values())) - 1
    curves.append(Curve("Optimum (JSPA)", [0, last], [solve(network, "jspa").sum_rate] * 2, guide=True))
    return Panel(
        title="Each start", x_label="Iteration", y_label="Sum rate (bit/s/Hz)", curves=curves, own_legend=True
    )


def _user_panel(start: str, run: Solution) -> Panel:
    names = [f"{cell} user {k + 1}" for cell, users in zip(CELLS, USERS, strict=True) for k in range(users)]
    rates = np.asarray(run.history).T.tolist()
    curves = [Curve(name, range(len(rate)), rate) for name, rate in zip(names, rates, strict=True)]
    return Panel(
        title=f"Users, from {start.upper()}", x_label="Iteration", y_label="Rate (bit/s/Hz)", curves=curves
    )


def _measure(network: Network) -> dict[str, Any]:
    network = network[solve(network, "jrpa").feasible]
    runs = _runs(network)
    values: dict[str, Any] = {"optimum": solve(network, "jrpa").sum_rate}
    falls = []
    for start, run in runs.items():
        history = np.asarray(run.history)
        steps = np.diff(history, axis=1)
        falls.append(((steps.sum(axis=2) < -1e-9) & meets_min_rates(network, history[:, :-1])).any(axis=1))
        values |= {
            f"{start} sum rate": run.sum_rate,
            f"{start} first": history[:, 0].sum(axis=1),
            f"{start} iterations": (steps != 0).any(axis=2).sum(axis=1),
            f"{start} falls back": _begins_from_mre(network, run),
        }
    # Where the order is not optimal, two users can trade rate at no cost, so the claim is not about those.
    settled = solve(network[~dependent_pairs(network).any(axis=1)], "jrpa-sequential", **_TO_THE_END)
    arf, first_epa = runs["arf"], np.asarray(runs["epa"].history)[:, 0]
    behind_head = settled.order < np.bincount(network.cell)[network.cell] - 1
    return values | {
        "never falls": ~np.concatenate(falls),
        "arf feasible": ~values["arf falls back"],
        "failed": np.concatenate([run.status == SOLVER_FAILURE for run in (*runs.values(), settled)]),
        "agree": np.abs(arf.sum_rate - runs["mre"].sum_rate) <= TOLERANCE,
        "epa infeasible": values["epa falls back"] | ~meets_min_rates(network, first_epa),
        "only heads": ((settled.rate - network.min_rate) * behind_head <= TOLERANCE).all(axis=1),
    }


def _claims(means: Means) -> list[Claim]:
    draws, rate = "feasible draws", np.array([5.0])
    error = (through_origin(rate)[1] / log_sinr(rate)).item() - 1
    mre, arf = (means[f"{start} iterations"].value for start in ("mre", "arf"))
    lost = loss(means["arf sum rate"], means["optimum"])
    first = means["arf first"].value, means["mre first"].value
    return [
        judged(
            "ln(2ʳ − 1) is nearly m·r at high rates", f"The line is {error:.1%} high at 5 bit/s/Hz", error < 0.01
        ),
        often("Once feasible, Algorithm 3's sum rate never falls", means["never falls"], "runs", low=1),
        often("ARF gives a feasible start", means["arf feasible"], draws, low=1),
        judged("ARF starts above MRE", "Mean {:.1f} against {:.1f}".format(*first), first[0] > first[1], *first),
        judged("MRE takes more iterations", f"Mean {mre:.1f}, against {arf:.1f} after ARF's start", mre > arf, mre),
        often("MRE and ARF end at one sum rate", means["agree"], f"{draws}, to {TOLERANCE} bit/s/Hz"),
        often("EPA is usually infeasible", means["epa infeasible"], draws, low=0.5),
        often("EPA's next program often is too", means["epa falls back"], draws, low=LARGE),
        often(
            "At convergence only heads pass their minimum",
            means["only heads"],
            f"{draws} with Ψ = 0, at a tolerance of {_TO_THE_END['tolerance']}",
        ),
        judged(
            "It comes near the optimum in a few iterations",
            f"It loses {lost:.2%} after a mean of {arf:.1f}",
            lost <= 0.01 and arf <= 10,
            lost,
        ),
    ]
