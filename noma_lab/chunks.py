"""Running a study as numbered chunks, on one core, several, or a Dask cluster.

A chunk's result must depend on its number alone. Then the number of workers, a lost worker and a resumed
run all leave the results the same.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import joblib

from noma_env.checks import whole
from noma_lab.folder import Arrays, ResultsFolder
from noma_lab.progress import progress_bar

_CHUNKS_PER_WORKER = 128  # in flight at once, which bounds the results that wait in memory
_CONNECT_SECONDS = 15


@dataclass(frozen=True, kw_only=True)
class Workers:
    """Where chunks run: in `jobs` local processes (-1 for all cores), or on the Dask `scheduler`."""

    jobs: int = 1
    scheduler: str | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        if self.jobs != -1:
            whole("jobs (or -1 for all cores)", self.jobs, 1)


def run_chunks(
    task: Callable[[int], Arrays],
    count: int,
    *,
    name: str,
    workers: Workers,
    folder: ResultsFolder | None = None,
) -> Iterator[Arrays]:
    """Yield `task(0)` to `task(count - 1)` in order.

    With a folder, chunks stored there under `name` are read back and the others are added. Only this
    process touches the folder, so a cluster needs no shared disk.
    """
    stored = [folder is not None and folder.has(name, index) for index in range(count)]
    missing = [index for index in range(count) if not stored[index]]
    if folder and missing:
        folder.check_versions()
    computed = _compute(task, missing, workers)
    with ExitStack() as stack:
        stack.callback(computed.close)
        advance = stack.enter_context(progress_bar(name, count, workers.progress))
        for index in range(count):
            arrays = folder.read(name, index) if folder and stored[index] else next(computed)
            if folder and not stored[index]:
                folder.write(name, index, arrays)
            advance()
            yield arrays
        next(computed, None)  # Lets joblib see that its work is done.


def _compute(task: Callable[[int], Arrays], indices: list[int], workers: Workers) -> Any:
    if not indices:
        return
    with _backend(workers) as jobs:
        window = _CHUNKS_PER_WORKER * joblib.effective_n_jobs(jobs)
        for first in range(0, len(indices), window):
            parallel = joblib.Parallel(n_jobs=jobs, return_as="generator")
            yield from parallel(joblib.delayed(task)(index) for index in indices[first : first + window])


@contextmanager
def _backend(workers: Workers) -> Iterator[int]:
    """Set joblib's backend, and yield the number of jobs to ask it for."""
    if workers.scheduler is None:
        yield workers.jobs
        return
    try:
        from distributed import Client
    except ImportError:
        raise ImportError('A scheduler needs Dask. In the checkout, run: pip install ".[cluster]"') from None
    try:
        client = Client(workers.scheduler, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"No Dask scheduler answers at {workers.scheduler}: {error}") from None
    with client, joblib.parallel_config(backend="dask", wait_for_workers_timeout=600):
        yield -1
