"""Making the exhibits that a user names, in a results folder that can be resumed and added to."""

import json
import os
import pkgutil
import sys
from collections.abc import Callable, Sequence

from noma_env.support.checks import one_of, whole
from noma_env.support.limits import MAX_DRAWS
from noma_lab.paper.report import FORMAT_VERSION, REPORT, write_exhibit, write_report
from noma_lab.paper.study import Study
from noma_lab.studies.chunks import Workers
from noma_lab.studies.folder import PACKAGE, ResultsFolder

# They load on first use, since few of them need cvxpy.
_EXHIBITS = {
    "1": "topology:figure_1",
    **{str(number): f"sweep_figures:figure_{number}" for number in range(2, 7)},
    "7": "least_power:figure_7",
    "8": "starts:figure_8",
    "9": "approximation:figure_9",
    "table": "complexity:complexity",
    "gaps": "gaps:gaps",
}


def reproduce(
    names: Sequence[str],
    out: str | os.PathLike[str],
    *,
    draws: int,
    seed: int,
    workers: Workers,
    tell: Callable[[str], None],
) -> None:
    """Write the named exhibits, or all if none is named, and `tell` of each as it is done."""
    chosen = dict.fromkeys(one_of("figure", name, _EXHIBITS) for name in names or _EXHIBITS)
    draws, seed = whole("draws", draws, 1, MAX_DRAWS), whole("seed", seed)
    settings = {"study": "paper", "layout": FORMAT_VERSION, "draws": draws, "seed": seed}
    with ResultsFolder.claim(out, settings) as folder:
        study = Study(folder=folder, draws=draws, seed=seed, workers=workers)
        for name in chosen:
            exhibit = pkgutil.resolve_name(f"noma_lab.paper.{_EXHIBITS[name]}")(study)
            write_exhibit(study, _stem(name), exhibit)
            summary = write_report(study, map(_stem, _EXHIBITS))
            tell(f"{folder.path / _stem(name)}.{'csv' if exhibit.table else 'png'}: {exhibit.title}")
        for name in _EXHIBITS:
            record = folder.path / f"{_stem(name)}.json"
            if name not in chosen and record.exists():
                version = json.loads(record.read_bytes()).get("versions", {}).get(PACKAGE)
                print(f"Reusing {record} in the report, made by {PACKAGE} {version}.", file=sys.stderr)
    tell(f"{folder.path / REPORT}: {summary}")


def _stem(name: str) -> str:
    return f"figure-{name}" if name.isdigit() else name
