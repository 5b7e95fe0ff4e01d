"""The tables of an evaluation, whichever its task."""

import noma_lab.reports.comparison as of_rates
import noma_lab.reports.queues as of_queues
from noma_lab.evaluation.results import QUEUE_STUDY, Results
from noma_lab.reports.headings import source_columns
from noma_lab.reports.tables import Table


def readable_table(evaluation: Results, details: bool) -> Table:
    """Return the rounded scores, with a title and notes."""
    build = of_queues.readable_table if _has_queues(evaluation) else of_rates.readable_table
    return build(evaluation, details)


def flat_table(evaluation: Results, details: bool) -> Table:
    """Return the scores at full precision, for other programs."""
    build = of_queues.flat_table if _has_queues(evaluation) else of_rates.flat_table
    table, last = build(evaluation, details), source_columns(evaluation.settings["scenario"])
    return Table([*table.columns, *last], [(*row, *last.values()) for row in table.rows])


def _has_queues(evaluation: Results) -> bool:
    return bool(evaluation.settings["study"] == QUEUE_STUDY)
