"""Running a study as numbered chunks, on one core, several, or a Dask cluster.

A chunk's result must depend on its number alone. Then the number of workers, a lost worker and a resumed
run all leave the results the same.
"""

import operator
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import closing
from dataclasses import dataclass

import cloudpickle
import joblib

from noma_env.checks import whole
from noma_lab.folder import Arrays, ResultsFolder
from noma_lab.progress import progress_bar

Task = Callable[[int], Arrays]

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
    task: Task,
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
    if workers.progress and 0 < len(missing) < count:
        print(f"Resuming {name}: {count - len(missing):,} of {count:,} chunks are stored.", file=sys.stderr)
    computed = _compute(task, missing, workers)
    with closing(computed), progress_bar(name, count, workers.progress) as advance:
        for index in range(count):
            arrays = folder.read(name, index) if folder and stored[index] else next(computed)
            if folder and not stored[index]:
                folder.write(name, index, arrays)
            advance()
            yield arrays
        next(computed, None)  # Lets joblib see that its work is done.


def _compute(task: Task, indices: list[int], workers: Workers) -> Generator[Arrays, None, None]:
    if indices and workers.scheduler is not None:
        yield from _on_cluster(task, indices, workers.scheduler)
    elif indices:
        window = _CHUNKS_PER_WORKER * joblib.effective_n_jobs(workers.jobs)
        for first in range(0, len(indices), window):
            parallel = joblib.Parallel(n_jobs=workers.jobs, return_as="generator")
            yield from parallel(joblib.delayed(task)(index) for index in indices[first : first + window])


def _on_cluster(task: Task, indices: list[int], scheduler: str) -> Iterator[Arrays]:
    """Submit to Dask directly. Joblib's Dask backend waits for ever on a task that the scheduler fails."""
    try:
        import distributed
    except ImportError:
        raise ImportError('A scheduler needs Dask. In the checkout, run: pip install ".[cluster]"') from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"No Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        # As a task's result, and not as scattered data, the study outlives the worker that holds it.
        study = client.submit(cloudpickle.loads, cloudpickle.dumps(task), pure=False)
        waiting, running = deque(indices), deque[distributed.Future]()
        while waiting or running:
            window = _CHUNKS_PER_WORKER * max(1, sum(client.nthreads().values()))
            while waiting and len(running) < window:
                index = waiting.popleft()
                running.append(client.submit(operator.call, study, index, pure=False, priority=-index))
            try:
                yield running.popleft().result()
            except (distributed.KilledWorker, CancelledError) as error:
                raise ConnectionError(f"The cluster at {scheduler} could not finish a chunk: {error}") from None
