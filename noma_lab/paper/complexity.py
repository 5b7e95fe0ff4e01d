"""The complexity table, measured: each method's time and quality on the same draws."""

import time
from collections.abc import Sequence
from functools import partial
from typing import Any

from noma_baselines import solve
from noma_baselines.results.solution import GAP_OPEN, SOLVER_FAILURE
from noma_env import Network, make_scenario
from noma_lab.paper.exhibit import Exhibit, known
from noma_lab.paper.study import Study
from noma_lab.paper.topology import USERS
from noma_lab.paper.verdicts import loss
from noma_lab.presentation.tables import Table
from noma_lab.studies.folder import package_versions

# Each method, its name in the paper, and the exact method for the problem that it solves.
_ROWS = {
    "jspa": ("", "jspa"),
    "jspa-grid": ("Algorithm 1", "jspa"),
    "exhaustive": ("Exhaustive search", "jspa"),
    "jrpa": ("", "jrpa"),
    "jrpa-sequential": ("Algorithm 3", "jrpa"),
    "frpa": ("", "frpa"),
    "frpa-grid": ("Algorithm 4", "frpa"),
    "frpa-monotonic": ("Monotonic optimisation", "frpa"),
    "frpa-sequential": ("Sequential program", "frpa"),
    "semi-centralized": ("", "semi-centralized"),
    "semi-centralized-grid": ("Semi-centralized", "semi-centralized"),
    "distributed": ("Fully distributed", "distributed"),
}
_OPTIONS: dict[str, dict[str, Any]] = {"exhaustive": {"step": 0.1}}
_BATCH = 100
# This method has chunks of its own, because the folders of release 0.1.0 hold chunks of all the others.
_MONOTONIC, _MONOTONIC_CHUNKS = "frpa-monotonic", "complexity-monotonic"
_COLUMNS = (
    "Method",
    "In the paper",
    "Sum rate",
    "Standard error",
    "Outage",
    "% of jspa",
    "% of own optimum",
    "CPU µs a draw",
    "Solver failures",
)


def complexity(study: Study) -> Exhibit:
    """Every method of the paper's table beside the exact one for its problem, on 3 + 2 users."""
    scenario, draws = make_scenario("paper", users=USERS), study.fewer_draws(10)
    methods = [method for method in _ROWS if method != _MONOTONIC]
    [means] = study.means("complexity", [scenario], partial(_measure, methods), draws=draws, batch=_BATCH)
    # A folder that another NumPy began takes no new chunks, but what it holds must still be shown.
    if study.folder.versions.get("numpy") == package_versions().get("numpy") or study.folder.has(
        _MONOTONIC_CHUNKS, 0
    ):
        [more] = study.means(
            _MONOTONIC_CHUNKS, [scenario], partial(_measure, [_MONOTONIC]), draws=draws, batch=_BATCH
        )
        methods, means = list(_ROWS), means | more
        remark = f"{_MONOTONIC} reached its limit of nodes on {more[f'{_MONOTONIC} gap open'].total:,} draws."
    else:
        remark = f"{_MONOTONIC} is left out, as another NumPy began this folder. Use another folder to include it."
    failures = {method: means[f"{method} failed"].total for method in methods}
    rows = []
    for method in methods:
        name, exact = _ROWS[method]
        rate = means[f"{method} sum rate"]
        shares = (known(100 * (1 - loss(rate, means[f"{best} sum rate"]))) for best in ("jspa", exact))
        outage, seconds = means[f"{method} outage"].value, means[f"{method} seconds"].value
        rows.append((method, name, rate.value, known(rate.error), outage, *shares, 1e6 * seconds, failures[method]))
    note = (
        f"{draws:,} draws of 3 + 2 users, solved {min(_BATCH, draws)} at a time. Sum rates are in bit/s/Hz, and an "
        f"outage counts as 0. The exhaustive search has a step of 0.1. {remark} Times vary from run to run."
    )
    return Exhibit(
        title="Time and quality of each method",
        note=note,
        settings={"scenario": scenario.settings(), "table_draws": draws, "options": _OPTIONS},
        table=Table(_COLUMNS, rows, labels=2),
        solver_failures={method: count for method, count in failures.items() if method.endswith("sequential")},
    )


def _measure(methods: Sequence[str], network: Network) -> dict[str, Any]:
    values: dict[str, Any] = {}
    # A feasible draw makes each method compile all that it needs before the clock starts.
    warm_up = network[int(solve(network, "frpa").feasible.argmax())]
    for method in methods:
        options = _OPTIONS.get(method, {})
        solve(warm_up, method, **options)
        began = time.thread_time()
        found = solve(network, method, **options)
        values |= {
            f"{method} seconds": [(time.thread_time() - began) / len(network)] * len(network),
            f"{method} sum rate": found.sum_rate,
            f"{method} outage": ~found.feasible,
            f"{method} failed": found.status == SOLVER_FAILURE,
            f"{method} gap open": found.status == GAP_OPEN,
        }
    return values
