"""What the scripts share: their command line, their draws, their clocks and their tables."""

import argparse
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from noma_baselines import Solution, solve
from noma_env import Network, make_scenario

CHECKOUT = Path(__file__).resolve().parents[1]
SEED = 2718
MANY_CELLS = ("hetnet", "hex")  # the presets that take any number of cells

T = TypeVar("T")
Job = tuple[Callable[[], object], int]  # Some work, and how many units it does.


@dataclass(frozen=True)
class Run:
    """What the command line asks of a part."""

    tiny: bool
    path: Path | None

    def size(self, full: T, tiny: T) -> T:
        """Return the size behind the manual's figures, or under `--tiny` the other."""
        return tiny if self.tiny else full

    def given_path(self) -> Path:
        """Return the path of a part that cannot do without one."""
        if self.path is None:
            raise SystemExit("This part needs --path. See --help for what it names.")
        return self.path


Part = Callable[[Run], None]


def run_parts(description: str | None, parts: Sequence[Part], on_request: Sequence[Part] = ()) -> None:
    """Run the parts that the command line names, or else all of `parts`. Those `on_request` run only by name."""
    named = {part.__name__.replace("_", "-"): part for part in (*parts, *on_request)}
    summaries = {name: (part.__doc__ or "").partition("\n")[0] for name, part in named.items()}
    parser = argparse.ArgumentParser(
        description=description,
        epilog="parts:\n" + "\n".join(f"  {name:<13}{summary}" for name, summary in summaries.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="by default, all that need nothing more")
    parser.add_argument("--path", type=Path, help="the file or folder of a part that takes one")
    parser.add_argument("--tiny", action="store_true", help="only check that it runs: the figures mean nothing")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(named):
        parser.error(f"There is no part {min(unknown)}. Choose from: {', '.join(named)}.")
    for part in [named[name] for name in arguments.parts] or parts:
        part(Run(arguments.tiny, arguments.path))


def feasible_draws(name: str, draws: int, *, spare: int = 20, **settings: Any) -> Network:
    """Return the first feasible draws of a preset, out of `spare` times as many."""
    batch = make_scenario(name, **settings).sample(spare * draws, seed=SEED)
    return batch[solve(batch, "min-power").feasible][:draws]


def links(gain: np.ndarray, noise: float = 1) -> Network:
    """Return `(draws, K, K)` gains as K cells of one user, with a budget of 1 and no minimum rates."""
    return Network(gain=gain, cell=np.arange(gain.shape[-1]), max_power=1, noise=noise, min_rate=0)


def timed(
    function: Callable[..., T],
    *arguments: Any,
    repeats: int = 1,
    clock: Callable[[], float] = time.process_time,
    **keywords: Any,
) -> tuple[T, float]:
    """Return what a function returns, and the least seconds that a call took.

    The default clock is this process's processor time, so work in other processes needs another.
    """
    seconds = []
    for _ in range(repeats):
        start = clock()
        result = function(*arguments, **keywords)
        seconds.append(clock() - start)
    return result, min(seconds)


def timed_solve(batch: Any, method: str, **options: Any) -> tuple[Solution, float]:
    """Return a batch's solution and the seconds a draw. Its first few draws are solved beforehand, to compile."""
    first = {"objective": options["objective"].for_draws(slice(5))} if "objective" in options else {}
    solve(batch[:5], method, **options | first)
    solution, seconds = timed(solve, batch, method, **options)
    return solution, seconds / len(batch)


def race(jobs: dict[str, Job], rounds: int, clock: Callable[[], float] = time.process_time) -> dict[str, float]:
    """Return each job's median seconds a unit. The jobs take turns, so that all meet the same machine.

    One more round comes first, to compile. It counts only if `rounds` is 0.
    """
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds + 1):
        for name, (work, units) in jobs.items():
            times[name].append(timed(work, clock=clock)[1] / units)
    return {name: float(np.median(seconds[-rounds:])) for name, seconds in times.items()}


def markdown_row(cells: Sequence[object]) -> str:
    """Return one line of a Markdown table."""
    return f"| {' | '.join(map(str, cells))} |"


def markdown(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a whole Markdown table, for a page of the manual."""
    return "\n".join(map(markdown_row, (columns, ["---"] * len(columns), *rows)))


class Table:
    """A Markdown table that prints each row as soon as it is measured. A column is as wide as its heading."""

    def __init__(self, *columns: str, first_width: int = 0) -> None:
        self._widths = [max(first_width, len(columns[0])), *map(len, columns[1:])]
        print()
        self.row(*columns)
        self.row(*("-" * width for width in self._widths))

    def row(self, *cells: object) -> None:
        """Print one cell for each column."""
        padded = [str(cell).ljust(width) for cell, width in zip(cells, self._widths, strict=True)]
        print(markdown_row(padded), flush=True)
