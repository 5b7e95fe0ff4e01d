"""Keeping a folder to one run at a time.

The operating system holds the lock, and drops it when the process ends, however it ends. The lock's file
stays behind, and means nothing by itself. Child processes, forked or spawned, do not share the lock.
"""

import errno
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

LOCK = ".lock"

_NO_LOCKS_HERE = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make `folder` if it is missing, and hold its lock during the block.

    Raises:
        BlockingIOError: at once, if another run holds the lock.
    """
    import filelock  # An environment locks nothing, so its start need not wait for this.

    folder.mkdir(parents=True, exist_ok=True)
    # A soft lock is a file, which a killed run would leave to block the folder from every other machine.
    lock = filelock.FileLock(folder / LOCK, timeout=0, thread_local=False, fallback_to_soft=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise BlockingIOError(
            f"{folder} is in use by another run. Wait for that run to end, or use another folder."
        ) from None
    except OSError as error:
        if error.errno not in _NO_LOCKS_HERE:
            raise
        warnings.warn(f"The file system of {folder} has no locks. Start only one run in it.", stacklevel=1)
    try:
        yield
    finally:
        lock.release()


def is_read_only(error: OSError) -> bool:
    """Return whether `error` says that this process may not write there."""
    return isinstance(error, PermissionError) or error.errno == errno.EROFS
