"""One table for the terminal, CSV or LaTeX. Users' labels stay text in each."""

import csv
import io
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

_LATEX = str.maketrans(
    {char: f"\\{char}" for char in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "[": "{[}", "]": "{]}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "*": "{*}"}
    | {"±": r"$\pm$", "α": r"$\alpha$", "µ": r"$\mu$", "≤": r"$\le$", "≥": r"$\ge$"}
)


@dataclass(frozen=True)
class Table:
    """Rows of text and numbers. Text is escaped as each format needs; `None` is an empty cell."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str | float | None]]
    title: str = ""
    notes: Sequence[str] = ()
    labels: int = 1  # how many columns, from the left, hold labels and align left

    def terminal(self) -> str:
        """Return aligned plain text. Cells are never cut or wrapped."""
        table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for index, column in enumerate(self.columns):
            table.add_column(Text(printable(column)), justify="left" if index < self.labels else "right")
        for row in self.rows:
            table.add_row(*(Text(_shown(cell)) for cell in row))
        buffer = io.StringIO()
        Console(file=buffer, width=100_000, color_system=None, force_jupyter=False).print(table)
        parts = [printable(self.title), buffer.getvalue().rstrip(), "\n".join(map(printable, self.notes))]
        return "\n\n".join(filter(None, parts))

    def csv(self) -> str:
        """Return CSV with full-precision numbers and quoted text, without the title and notes."""
        buffer = io.StringIO()
        writer = csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        writer.writerows([_not_a_formula(cell) for cell in row] for row in (self.columns, *self.rows))
        return buffer.getvalue().removesuffix("\n")

    def latex(self) -> str:
        """Return a `tabular` for the booktabs package, with the title and notes as comments."""
        head, *body = (
            " & ".join(_shown(cell).translate(_LATEX) for cell in row) + r" \\"
            for row in (self.columns, *self.rows)
        )
        align = "l" * self.labels + "r" * (len(self.columns) - self.labels)
        lines = [f"% {printable(line)}" for line in (self.title, *self.notes) if line]
        lines += [rf"\begin{{tabular}}{{{align}}}", r"\toprule", head, r"\midrule", *body, r"\bottomrule"]
        return "\n".join([*lines, r"\end{tabular}"])


def printable(text: str) -> str:
    """Return text with line breaks and control codes spelled out, so that they cannot act."""
    acts = ("Cc", "Cs", "Zl", "Zp")
    return "".join(ascii(char)[1:-1] if unicodedata.category(char) in acts else char for char in text)


def _shown(cell: str | float | None) -> str:
    if isinstance(cell, float):
        return f"{cell:.6g}"
    return "" if cell is None else printable(str(cell))


def _not_a_formula(cell: str | float | None) -> str | float | None:
    """A spreadsheet runs text that starts like a formula, even in quotes. An apostrophe stops it."""
    if isinstance(cell, str):
        text = printable(cell)
        return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
    return float(cell) if isinstance(cell, float) else cell
