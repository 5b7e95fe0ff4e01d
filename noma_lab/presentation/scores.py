"""An evaluation's scores as a table, in the columns of its task."""

from noma_lab.evaluation.results import Results
from noma_lab.presentation.headings import source_columns
from noma_lab.presentation.tables import Table


def score_table(evaluation: Results, flat: bool, details: bool) -> Table:
    """Return the rounded scores with a title and notes, or if `flat`, at full precision for other programs."""
    if not flat:
        return evaluation._task.readable_table(evaluation, details)
    table, last = evaluation._task.flat_table(evaluation, details), source_columns(evaluation.settings["scenario"])
    return Table([*table.columns, *last], [(*row, *last.values()) for row in table.rows])
