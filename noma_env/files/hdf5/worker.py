"""The process that calls the HDF5 library. One damaged byte can make that library crash or never return.

It runs as a script and imports nothing of the project, so it starts quickly. Each request is a line of JSON on
standard input. Each answer is a line of JSON on standard output, which an array's bytes may follow.
"""

import faulthandler
import json
import math
import signal
import sys
from typing import Any

import h5py
import numpy as np

_SECONDS = 2.0  # of processor time, for any one step
_SLOWEST_BYTES_A_SECOND = 2e6
_SLOWEST_CHUNKS_A_SECOND = 2e3
_MOST_FILLED_IN = 100_000  # values
_COMPLEX_PARTS = (("real", "imag"), ("r", "i"), ("re", "im"), ("real", "imaginary"))


def allow(seconds: float) -> None:
    """End this process if the next step takes longer. Neither timer needs the library to return to Python."""
    if hasattr(signal, "setitimer"):
        signal.setitimer(signal.ITIMER_PROF, seconds)
    elif seconds:  # Windows has only the clock on the wall, which runs on while a slow disk is read.
        faulthandler.dump_traceback_later(10 * seconds, exit=True)
    else:
        faulthandler.cancel_dump_traceback_later()


def stored_here(group: Any, name: str) -> Any:
    """Return a member of a group, or `None` if it or its data lie elsewhere."""
    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        return None
    item = group[name]
    return None if isinstance(item, h5py.Dataset) and (item.external or item.is_virtual) else item


def complex_parts(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    """Return the names of a compound type's real and imaginary parts, if that is what it has."""
    names = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "iuf"}
    for real, imaginary in _COMPLEX_PARTS:
        if names.keys() == {real, imaginary} and len(dtype.names or ()) == 2:
            return names[real], names[imaginary]
    return None


def describe(group: Any, name: str) -> dict[str, Any]:
    """Return what a member is, without reading its data."""
    allow(_SECONDS)
    item = stored_here(group, name)
    if item is None:
        return {"form": "link"}
    if isinstance(item, h5py.Group):
        return {"form": "other" if "MATLAB_sparse" in item.attrs else "group"}
    if not isinstance(item, h5py.Dataset) or item.shape is None or "MATLAB_object_decode" in item.attrs:
        return {"form": "other"}
    if item.attrs.get("MATLAB_empty", 0):  # The data of an empty array is its shape.
        return {"form": "empty"}
    element = np.empty(0, item.dtype)  # An array type's own axes follow the dataset's.
    is_text = h5py.check_string_dtype(element.dtype) is not None
    dtype = np.dtype(complex) if complex_parts(element.dtype) else np.dtype("S") if is_text else element.dtype
    if dtype.kind not in "biufcS":
        return {"form": "other"}
    is_char = np.asarray(item.attrs.get("MATLAB_class", "")).astype(str).item() == "char"
    # A chunk is unpacked whole, and may be larger than its array.
    size = max(math.prod(item.shape), math.prod(item.chunks or ())) * item.dtype.itemsize
    return {
        "form": "char" if is_char else "array",
        "shape": item.shape + element.shape[1:],
        "dtype": dtype.str,
        "bytes": size,
        "missing_filters": missing_filters(item),
    }


def missing_filters(item: Any) -> list[str]:
    """Return the number, and any stored name, of each of a dataset's filters that the library lacks."""
    properties = item.id.get_create_plist()
    filters = map(properties.get_filter, range(properties.get_nfilters()))
    return [
        f"{number} ({name.decode(errors='replace')})" if name else str(number)
        for number, _, _, name in filters
        if not h5py.h5z.filter_avail(number)
    ]


def members(group: Any) -> dict[str, Any]:
    """Describe a group's members. One that is damaged matters only if it is needed."""
    described = {}
    allow(_SECONDS + group.file.id.get_filesize() / _SLOWEST_BYTES_A_SECOND)
    for name in [name for name in group if not name.startswith("#")]:
        try:
            described[name] = describe(group, name)
        except Exception as error:
            described[name] = {"form": "damaged", "error": str(error)}
    return described


def values(item: Any) -> np.ndarray:
    """Return a dataset as an array of plain numbers or bytes."""
    allow(_SECONDS + item.file.id.get_filesize() / _SLOWEST_BYTES_A_SECOND)
    if item.chunks:
        pieces = math.prod(-(-length // chunk) for length, chunk in zip(item.shape, item.chunks, strict=True))
        written = item.id.get_num_chunks()
    else:
        pieces, written = 1, int(item.id.get_storage_size() > 0)
    # The library fills in what was never written. After damage to a shape, that is gigabytes of zeros.
    if item.size * math.prod(item.dtype.shape) > _MOST_FILLED_IN and written < pieces / 2:
        raise ValueError(f"most of {item.name} was never written")
    allow(_SECONDS + item.nbytes / _SLOWEST_BYTES_A_SECOND + pieces / _SLOWEST_CHUNKS_A_SECOND)
    array = np.asarray(item[()])
    if parts := complex_parts(array.dtype):
        return np.asarray(array[parts[0]] + 1j * array[parts[1]].astype(float))
    return array.astype("S") if array.dtype.hasobject else array


def answer(request: dict[str, Any]) -> tuple[dict[str, Any], bytes | memoryview]:
    """List the group at the request's `path`, or read the dataset there if it is still as `listed`."""
    allow(_SECONDS)
    # Given a file object and not a name, the library cannot open any other file.
    with open(request["file"], "rb") as stream, h5py.File(stream, "r") as file:  # noqa: PTH123
        parent = item = file
        for name in request["path"]:
            parent, item = item, stored_here(item, name)
        if "listed" not in request:
            return {"members": members(item)}, b""
        if json.dumps(describe(parent, request["path"][-1])) != json.dumps(request["listed"]):
            raise ValueError("it changed while it was read")
        array = values(item)
    return {"shape": array.shape, "dtype": array.dtype.str}, array.ravel().view(np.uint8).data


def main() -> None:
    """Answer requests until standard input closes."""
    for line in sys.stdin.buffer:
        try:
            header, data = answer(json.loads(line))
        except Exception as error:
            header, data = {"error": str(error) or repr(error)}, b""
        allow(0)
        sys.stdout.buffer.write(json.dumps(header).encode() + b"\n")
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
        del data


if __name__ == "__main__":
    print("ready", flush=True)
    main()
