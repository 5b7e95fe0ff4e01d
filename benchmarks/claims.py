"""Write docs/claims.md from the results folder of a whole `noma paper` run.

noma paper --out runs/paper
python benchmarks/claims.py runs/paper
"""

import argparse
import json
from pathlib import Path
from typing import Any

from measuring import CHECKOUT, markdown

EXHIBITS = (*(f"figure-{number}" for number in range(1, 10)), "table", "gaps")
VERDICTS = {True: "yes", False: "**no**", None: "open"}

INTRODUCTION = """\
# The paper's claims

<!-- Written by benchmarks/claims.py. Change that script, and not this page. -->

This page sets each claim of [the paper](paper.md) beside what `noma paper` measures for it, with {draws:,} draws
and seed {seed}. Of the {total} claims, {hold} hold, {fail} do not, and {open} are left open.
The solvers fail on {failures} draws.

To measure them again and rewrite this page:

```console
noma paper --out runs/paper
python benchmarks/claims.py runs/paper
```

## How a claim is judged

The paper makes most of its claims in words, so the limits below are this project's. A verdict near a limit can
change with the seed, so read the measured figure first. The [glossary](glossary.md) explains the abbreviations, and
the paper's page lists [what had to be assumed](paper.md#assumptions).

- A *setting* is one choice of the numbers of users and the minimum rates, or of whatever else a figure varies. A
  *step* leads from one setting to its neighbour. A cell's *load* is its number of users or its minimum rate.
- A difference is *clear* if it is more than three standard errors. A trend holds if most steps follow it and none
  clearly opposes it.
- "Close" or "hardly" means within 5%, and "far" means 10% or more. An algorithm is "near" its optimum within 1%.
- A claim about single draws must hold on 95% of them, or on all if the paper states it as a fact. "Usually" and
  "mostly" need half of the draws, and "often" needs a tenth.
- Sum rates are in bit/s/Hz, and an outage counts as 0.
- A claim is *open* if there are too few draws to tell.
"""
REMARKS = {
    "figure-9": "These verdicts depend on the assumed measure of the gap. At high noise and high minimum rates few "
    "draws\nare feasible, so only the strongest channels are left in the mean.",
}


def page(folder: Path) -> str:
    """Return the page for a results folder, which must hold every exhibit."""
    if missing := [name for name in EXHIBITS if not (folder / f"{name}.json").exists()]:
        raise SystemExit(f"{folder} lacks {', '.join(missing)}. Finish it with: noma paper --out {folder}")
    records = {name: json.loads((folder / f"{name}.json").read_bytes()) for name in EXHIBITS}
    verdicts = [claim["holds"] for record in records.values() for claim in record["claims"]]
    introduction = INTRODUCTION.format(
        draws=records["gaps"]["draws"],
        seed=records["gaps"]["seed"],
        total=len(verdicts),
        hold=verdicts.count(True),
        fail=verdicts.count(False),
        open=verdicts.count(None),
        failures=sum(sum(record["solver_failures"].values()) for record in records.values()),
    )
    return "\n".join(
        [introduction, *(section(name, record) for name, record in records.items() if record["claims"])]
    )


def section(name: str, record: dict[str, Any]) -> str:
    """Return one exhibit's heading and its table of claims."""
    lines = [f"## {name.replace('-', ' ').capitalize()}: {record['title']}", ""]
    rows = [(claim["claim"], claim["measured"], VERDICTS[claim["holds"]]) for claim in record["claims"]]
    lines.append(markdown(("Claim", "Measured", "Holds"), rows))
    if name in REMARKS:
        lines += ["", REMARKS[name]]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="the results folder of noma paper")
    parser.add_argument("--docs", type=Path, default=CHECKOUT / "docs", help="where to write claims.md")
    arguments = parser.parse_args()
    (arguments.docs / "claims.md").write_text(page(arguments.folder), encoding="utf-8")
