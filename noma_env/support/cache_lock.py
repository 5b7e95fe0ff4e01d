"""Letting one process at a time write to the kernels' cache.

Numba names a data file after the entries that its index has so far, and takes no lock. Two processes that cache one
kernel for different types or processors could pick the same name, and one would then run the other's code for ever.

Numba writes a kernel after the event `numba:compile` ends, and before it lets go of its compiler's lock. So the
folder's lock is taken at the first of those events, and released at the second.
"""

import contextlib
import threading
from pathlib import Path
from typing import Any

from numba.core import event

_LEASE_S = 15  # A holder renews its lock. One that stays unrenewed this long was left by a killed process.


class _Writing(threading.local):
    """What one thread holds."""

    lock: Any = None
    depth = 0  # how often numba has taken its compiler's lock since


_writing = _Writing()


def lock_until_written(folder: Path) -> None:
    """Wait for a cache folder's lock, and hold it until numba has written the kernel that it has just compiled."""
    import filelock  # A run with a full cache need not wait for this.

    if _writing.lock is None:
        # This kind of lock is a file that exists or not, so it also holds between the nodes of a cluster.
        lock = filelock.SoftFileLease(folder / "writing.lock", lease_duration=_LEASE_S, poll_interval=0.01)
        with contextlib.suppress(OSError):  # Where the lock cannot be written, neither can the kernel.
            lock.acquire()
            _writing.lock, _writing.depth = lock, 0


class _OnCompilerLock(event.Listener):
    def on_start(self, started: Any) -> None:
        _writing.depth += 1

    def on_end(self, ended: Any) -> None:
        _writing.depth -= 1
        if _writing.lock is not None and _writing.depth < 0:
            lock, _writing.lock = _writing.lock, None
            with contextlib.suppress(OSError):  # A lock that cannot be removed expires.
                lock.release()


event.register("numba:compiler_lock", _OnCompilerLock())
