"""The kernels' cache on disk: where it is, removing its outdated files, and telling the user that it is filling."""

import contextlib
import functools
import inspect
import logging
import multiprocessing
import os
import re
import sys
import time
import weakref
from pathlib import Path
from typing import Any, NamedTuple

import numba
from numba.core import event
from numba.extending import is_jitted

from noma_env.support.cache_lock import lock_until_written

# Numba's name for an index or data file of this Python, where the kernel's name ends in a hash.
_FILE = re.compile(
    rf"(?P<module>\w+)\.(?P<kernel>[\w.]+_[0-9a-f]{{8}})-\d+\.py{sys.version_info[0]}{sys.version_info[1]}"
    r"(\.\d+\.nbc|\.nbi)"
)
_STARTED = time.time()
_LOG = logging.getLogger("noma_env.compiling")  # Unless the program sets up logging, warnings go to standard error.


class _Folder(NamedTuple):
    """What this process knows of the cache of one folder of source files."""

    source: Path
    kernels: dict[str, set[str]]  # the hashed names of the kernels of each module that has been imported


_folders: dict[Path, _Folder] = {}
_kernels: weakref.WeakKeyDictionary[Any, str | None] = weakref.WeakKeyDictionary()  # with their hashed names


def watch(kernel: Any, hashed_name: str | None) -> None:
    """Take note of a kernel, and of its name in the cache if it has one."""
    _kernels[kernel] = hashed_name
    if hashed_name is not None:
        file = Path(inspect.getfile(kernel.py_func))
        folder = _folders.setdefault(Path(kernel.stats.cache_path), _Folder(file.parent, {}))
        folder.kernels.setdefault(file.stem, set()).add(hashed_name)


def cache_folders() -> list[Path]:
    """Return the cache folders of the kernels that have been imported. Numba makes one for each source folder."""
    return sorted(_folders)


def remove_outdated(folder: Path) -> int:
    """Remove from one of `cache_folders` what earlier versions of the kernels left, and return how many files.

    A process that still runs such a version loses nothing but the time to compile again. A file that is younger
    than this process stays, since it may be of a later version, and so does one that cannot be removed.
    """
    source, kernels = _folders[folder]
    removed = 0
    with contextlib.suppress(OSError):
        # Data goes before its index, or a process that starts the index anew could take old data for its own.
        for file in sorted(folder.iterdir(), key=lambda file: file.suffix == ".nbi"):
            if not (parts := _FILE.fullmatch(file.name)):
                continue
            if parts["module"] in kernels:
                outdated = parts["kernel"] not in kernels[parts["module"]]
            else:
                outdated = not (source / f"{parts['module']}.py").exists()
            with contextlib.suppress(OSError):
                if outdated and file.stat().st_mtime < _STARTED:
                    file.unlink()
                    removed += 1
    return removed


class _OnCompiling(event.Listener):
    """Acts when numba compiles a kernel, which it does only if the cache lacks it."""

    def on_start(self, started: Any) -> None:
        kernel = started.data["dispatcher"]
        if kernel in _kernels:
            _announce()
            if kernel.stats.cache_path is not None:
                remove_outdated(Path(kernel.stats.cache_path))

    def on_end(self, ended: Any) -> None:
        kernel = ended.data["dispatcher"]
        if hashed_name := _kernels.get(kernel):
            folder, source = Path(kernel.stats.cache_path), Path(inspect.getfile(kernel.py_func))
            lock_until_written(folder)
            # Some releases of numba begin a new index when the source is touched. They name a data file in it
            # before they write that file, so an older one of that name could be read meanwhile.
            for file in folder.glob(f"{source.stem}.{hashed_name}-*.nbc"):
                with contextlib.suppress(OSError):
                    if file.stat().st_mtime < source.stat().st_mtime <= time.time():
                        file.unlink()


event.register("numba:compile", _OnCompiling())


@functools.cache
def _announce() -> None:
    """Say that kernels are compiling, once for a program and its workers."""
    folder = _own_cache_folder()
    if folder is None:
        if multiprocessing.parent_process() is None:
            _LOG.warning("multicell-noma is compiling its kernels. To cache them, set NUMBA_CACHE_DIR to a folder.")
    elif _is_first_to_announce(folder):
        _LOG.warning("multicell-noma is compiling its kernels. They will be cached, so later runs start at once.")


def _own_cache_folder() -> Path | None:
    """Return the folder that numba would use for this module, or None if it can write to none."""
    with contextlib.suppress(RuntimeError, OSError):
        probe = numba.njit(cache=True)(_own_cache_folder)
        return Path(probe.stats.cache_path) if is_jitted(probe) else None
    return None


def _is_first_to_announce(folder: Path) -> bool:
    """Leave an empty file that is named after the program's main process, and return whether it is new."""
    parent = multiprocessing.parent_process()
    mark = folder / f"announced-{os.getpid() if parent is None else parent.pid}"
    try:
        for old in folder.glob("announced-*"):
            # A worker may have started after its own program's mark was made.
            with contextlib.suppress(OSError):
                if old.stat().st_mtime < _STARTED and (parent is None or old != mark):
                    old.unlink()
        mark.touch(exist_ok=False)
    except FileExistsError:
        return False
    except OSError:
        return parent is None
    return True
