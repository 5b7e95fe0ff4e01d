"""Carrying the warnings of a chunk from the worker that ran it to the caller, whose filters then apply."""

import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple


class Caught(NamedTuple):
    """A warning in a form that can be sent between processes."""

    text: str
    category: type[Warning]
    filename: str
    line: int


class _Recorder:
    """Records each thread's warnings apart.

    A Dask worker runs several chunks at once, and `catch_warnings` acts on the whole process. So the first chunk
    to start enters it, and the last one to end leaves it.
    """

    def __init__(self) -> None:
        self._lock, self._catching = threading.Lock(), ExitStack()
        self._by_thread: dict[int, dict[Caught, None]] = {}
        self._show_as_usual = warnings.showwarning

    @contextmanager
    def recording(self) -> Iterator[dict[Caught, None]]:
        """Yield a dict whose keys become this thread's distinct warnings, in order."""
        with self._lock:
            if not self._by_thread:
                self._catching.enter_context(warnings.catch_warnings(action="always"))
                self._show_as_usual, warnings.showwarning = warnings.showwarning, self._show
            caught = self._by_thread[threading.get_ident()] = {}
        try:
            yield caught
        finally:
            with self._lock:
                del self._by_thread[threading.get_ident()]
                if not self._by_thread:
                    self._catching.close()

    def _show(
        self, message: Any, category: type[Warning], filename: str, lineno: int, file: Any = None, line: Any = None
    ) -> None:
        caught = self._by_thread.get(threading.get_ident())
        if caught is None:
            self._show_as_usual(message, category, filename, lineno, file, line)
        else:
            caught[Caught(str(message), category, filename, lineno)] = None


_RECORDER = _Recorder()


def with_warnings(work: Callable[[int], Any], index: int) -> tuple[Any, list[Caught]]:
    """Return `work(index)` and the warnings that it raised. If it fails, they become notes on its error."""
    with _RECORDER.recording() as caught:
        try:
            return work(index), list(caught)
        except Exception as error:
            for warning in caught:
                error.add_note(f"Before this, {warning.category.__name__}: {warning.text}")
            raise


def deliver(caught: Iterable[Caught], delivered: set[Caught]) -> None:
    """Raise those warnings that are not yet in `delivered`, as if from the same lines here, and add them to it."""
    for warning in caught:
        if warning in delivered:
            continue
        delivered.add(warning)
        try:
            message = warning.category(warning.text)
        except TypeError:  # The class takes other arguments.
            message = UserWarning(f"{warning.category.__name__}: {warning.text}")
        warnings.warn_explicit(message, type(message), warning.filename, warning.line, **_origin(warning.filename))


def _origin(filename: str) -> dict[str, Any]:
    """Return the name that filters know a file's module by, and its record of the warnings already shown."""
    for name, module in list(sys.modules.items()):
        names = getattr(module, "__dict__", {})
        if names.get("__file__") == filename:
            return {"module": name, "registry": names.setdefault("__warningregistry__", {})}
    return {}
