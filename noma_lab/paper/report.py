"""The files of a results folder: each exhibit's picture, data and record, and the report on them all."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from noma_env.support.atomic import write_text
from noma_lab.paper import PAPER_DRAWS
from noma_lab.paper.drawing import draw_exhibit
from noma_lab.paper.exhibit import Exhibit
from noma_lab.paper.study import Study

FORMAT = "multicell-noma paper exhibit"
FORMAT_VERSION = 1  # of the records, the CSV files and the chunks
REPORT = "report.md"

_VERDICTS = {True: "yes", False: "**no**", None: "open"}


def write_exhibit(study: Study, stem: str, exhibit: Exhibit) -> None:
    """Write an exhibit's files. Its record comes last, so a record means that the others are whole."""
    base = study.folder.path / stem
    write_text(base.with_suffix(".csv"), exhibit.data().csv() + "\n")
    if exhibit.table is None:
        draw_exhibit(exhibit, [base.with_suffix(".png"), base.with_suffix(".pdf")])
    record = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "title": exhibit.title,
        "note": exhibit.note,
        "draws": study.draws,
        "seed": study.seed,
        "settings": exhibit.settings,
        "versions": study.folder.versions,
        "solver_failures": exhibit.solver_failures,
        "claims": [claim._asdict() for claim in exhibit.claims],
        "table": exhibit.table and [exhibit.table.columns, *exhibit.table.rows],
    }
    write_text(base.with_suffix(".json"), json.dumps(record, indent=2, allow_nan=False) + "\n")


def write_report(study: Study, stems: Iterable[str]) -> str:
    """Write the report on every exhibit that the folder holds, and return its summary."""
    files = [study.folder.path / f"{stem}.json" for stem in stems]
    records = {file.stem: _read(file) for file in files if file.exists()}
    verdicts = [claim["holds"] for record in records.values() for claim in record["claims"]]
    failures = sum(sum(record["solver_failures"].values()) for record in records.values())
    summary = (
        f"With {study.draws:,} draws and seed {study.seed}, claims that hold: {verdicts.count(True)}; that do not: "
        f"{verdicts.count(False)}; open: {verdicts.count(None)}. Solver failures: {failures}."
    )
    if study.draws < PAPER_DRAWS:
        summary += f" Verdicts on fewer than the paper's {PAPER_DRAWS:,} draws are rough."
    lines = ["# The paper's results, measured", "", summary]
    for stem, record in records.items():
        lines += ["", f"## {stem.replace('-', ' ').capitalize()}: {record['title']}", "", record["note"]]
        if record["table"]:
            lines += _markdown(record["table"])
        if record["claims"]:
            rows = [(c["claim"], c["measured"], _VERDICTS[c["holds"]]) for c in record["claims"]]
            lines += _markdown([("Claim", "Measured", "Holds"), *rows])
        if counts := record["solver_failures"]:
            lines += ["", f"Solver failures: {', '.join(f'{n} of `{name}`' for name, n in counts.items())}."]
    write_text(study.folder.path / REPORT, "\n".join(lines) + "\n")
    return summary


def _read(file: Path) -> dict[str, Any]:
    try:
        record = json.loads(file.read_bytes())
        return {key: record[key] for key in ("title", "note", "claims", "table", "solver_failures")}
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{file} is damaged ({error!r}). Delete it and repeat the command.") from None


def _markdown(rows: Sequence[Sequence[Any]]) -> list[str]:
    head, *body = ("| " + " | ".join(map(_cell, row)) + " |" for row in rows)
    return ["", head, "|" + " --- |" * len(rows[0]), *body]


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 1000 else f"{value:.3f}" if value < 1 else f"{value:.2f}"
    return "" if value is None else str(value)
