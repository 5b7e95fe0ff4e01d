"""Writing a file so that a failure or an interruption leaves the earlier one whole."""

import errno
import os
import shutil
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from noma_env.support.locks import is_read_only

PARTIAL_SUFFIX = ".partial"

_NO_ROOM = (errno.EFBIG, errno.ENOSPC, errno.EDQUOT)  # A write that fails in these ways names no file.
_RETRY_SECONDS = (0.01, 0.05, 0.2)  # A virus scanner or an indexer holds a new file only for a moment.


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a binary file that takes the place of `path` once the block ends without an error."""
    target = Path(path).resolve()
    if target.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give a file name.")
    if target.exists() and not target.is_file():  # A device or a pipe must not be replaced.
        with target.open("wb") as stream:
            yield stream
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    try:
        with partial.open("x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        _replace(partial, target)
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        reason = f"{error.strerror}. Make room or raise the limit, and repeat the command. Could not write"
        raise OSError(error.errno, reason, os.fspath(path)) from None
    finally:
        partial.unlink(missing_ok=True)


def remove_partial_files(folder: Path) -> None:
    """Remove what killed runs were writing in a folder. Only the holder of its lock may do so."""
    for file in folder.glob(f".{'[0-9a-f]' * 32}{PARTIAL_SUFFIX}"):
        with suppress(OSError):
            file.unlink()


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_write(path) as file:
        file.write(text.encode())


@contextmanager
def if_writable(path: str | os.PathLike[str]) -> Iterator[None]:
    """Run a block that writes `path`, a file that work can do without. If it may not, say so and go on."""
    try:
        yield
    except OSError as error:
        if not is_read_only(error):
            raise
        print(f"Going on without writing {path}: {error}", file=sys.stderr)


def _replace(partial: Path, target: Path) -> None:
    """Put `partial` in the place of `target`, which Windows refuses while another program has that open."""
    for seconds in _RETRY_SECONDS:
        with suppress(PermissionError):
            partial.replace(target)
            return
        time.sleep(seconds)
    try:
        partial.replace(target)
    except PermissionError as error:
        raise PermissionError(
            f"{target} cannot be replaced. If another program has it open, close it there and repeat the command."
        ) from error
