"""The variables of an HDF5 file. Nothing that points elsewhere is followed."""

from functools import cache, partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from noma_env.files.guards import check_unpacked, damaged, decoding
from noma_env.files.hdf5.process import ask
from noma_env.files.matlab.mat_elements import text_of
from noma_env.files.stored import REAL, TEXT, Store, Variable, Workspace, group, kind_of, not_an_array, unreadable

_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def open_hdf5(path: Path) -> Store:
    """List a `.h5` file, or a MATLAB file of version 7.3."""
    is_mat = path.suffix.lower() == ".mat"
    kind = "a MATLAB file saved with -v7 or -v7.3" if is_mat else "an HDF5 file"
    with path.open("rb") as stream:
        # MATLAB stores an array's axes in reverse. Other writers of HDF5 leave out its header, and do not.
        reverse = stream.read(6) == b"MATLAB"
        if not _has_signature(stream, path.stat().st_size):
            raise ValueError(damaged(kind, "it has no signature"))
    return Store(_Members(str(path.absolute()), kind, reverse).workspace([]), matlab=is_mat or reverse)


def _has_signature(stream: BinaryIO, size: int) -> bool:
    """Look where HDF5 allows its signature: at byte 0, 512, 1024, 2048 and so on."""
    start = 0
    while start < size:
        stream.seek(start)
        if stream.read(len(_SIGNATURE)) == _SIGNATURE:
            return True
        start = max(512, 2 * start)
    return False


class _Members:
    """Turns the worker's descriptions of one file's members into variables."""

    def __init__(self, file: str, kind: str, reverse: bool) -> None:
        self._file, self._kind, self._reverse = file, kind, reverse

    def workspace(self, path: list[str]) -> Workspace:
        with decoding(self._kind):
            members = ask({"file": self._file, "path": path})
        return {name: self._variable([*path, name], listed) for name, listed in members.items()}

    def _variable(self, path: list[str], listed: dict[str, Any]) -> Variable:
        name = path[-1]
        match listed["form"]:
            case "group":
                return group(name, cache(partial(self.workspace, path)))
            case "link":
                return unreadable(
                    f"{name} is a link to data stored elsewhere, which is never followed. Save the array itself."
                )
            case "damaged":
                return unreadable(damaged(self._kind, listed["error"]))
            case "empty":
                return Variable(REAL, (0,), partial(np.empty, 0))
            case "other":
                return not_an_array(name)
        kind = TEXT if listed["form"] == "char" else kind_of(np.dtype(listed["dtype"]))
        shape = tuple(listed["shape"])
        return Variable(kind, shape[::-1] if self._reverse else shape, partial(self._values, path, listed))

    def _values(self, path: list[str], listed: dict[str, Any]) -> Any:
        check_unpacked(path[-1], listed["bytes"])
        try:
            with decoding(self._kind):
                stored = ask({"file": self._file, "path": path, "listed": listed})
                values = stored.T if self._reverse else stored
                return text_of(values) if listed["form"] == "char" else values
        except ValueError:
            if not listed["missing_filters"]:  # This is asked only now, since a writer may have skipped a filter.
                raise
        raise ValueError(
            f"{path[-1]} is compressed with the HDF5 filter {' and '.join(listed['missing_filters'])}, which needs "
            "a plugin. Save it again with gzip or no compression, or set HDF5_PLUGIN_PATH to the plugin's folder."
        )
