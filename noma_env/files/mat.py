"""Networks as MATLAB `.mat` files. Versions 6 and 7 are read here, and 7.3 in `hdf5.py`."""

import struct
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import scipy.io

from noma_env.files.contents import Contents
from noma_env.files.guards import check_file, check_shape, check_unpacked, decoding
from noma_env.files.variables import KNOWN, variables_of
from noma_env.files.workspace import Workspace, network_in, not_an_array
from noma_env.network import Network

_KIND = "a MATLAB file"
_HEADER_BYTES = 128
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}  # The header's last bytes: the version, and a mark.
_BLOCK = 2**16

# Codes of MathWorks' "MAT-File Format": types of data element, then classes of array.
_MATRIX, _COMPRESSED = 14, 15
_STRUCT, _OPAQUE = 2, 17
_PLAIN = (4, *range(6, 16))  # char, and the numeric classes


class _Entry(NamedTuple):
    """What a variable's header declares."""

    array_class: int
    shape: tuple[int, ...]
    unpacked: int  # bytes
    start: int  # of its element in the file
    end: int


def read_mat(path: Path) -> Contents:
    """Read a network from separate variables, or from the fields of one struct."""
    check_file(path)
    with path.open("rb") as file:
        order = _BYTE_ORDERS.get(file.read(_HEADER_BYTES)[-4:])
        if order is None:
            from noma_env.files.hdf5 import read_hdf5

            return read_hdf5(path)
        with decoding(_KIND):
            entries = dict(_entries(file, order, path.stat().st_size))
        known = [entry for name, entry in entries.items() if name in KNOWN]
        check_unpacked("The file", sum(entry.unpacked for entry in known))
        top = {name: partial(_variable, file, order, name, entry) for name, entry in entries.items()}
        return network_in(top, partial(_structs, file, order, entries))


def write_mat(file: BinaryIO, network: Network) -> None:
    """Write a compressed file, as `save -v7` does. Compression brings a checksum."""
    scipy.io.savemat(file, variables_of(network, matlab=True), do_compression=True)


def _variable(file: BinaryIO, order: str, name: str, entry: _Entry) -> Any:
    if entry.array_class not in _PLAIN:
        raise not_an_array(name)
    check_shape(name, entry.shape)
    return _load(file, order, name, entry)


def _structs(file: BinaryIO, order: str, entries: dict[str, _Entry]) -> dict[str, Workspace]:
    structs = {name: entry for name, entry in entries.items() if entry.array_class == _STRUCT}
    check_unpacked("The file's structs", sum(entry.unpacked for entry in structs.values()))
    records = {name: _load(file, order, name, entry) for name, entry in structs.items()}
    return {
        name: {field: partial(_field, record, field) for field in record.dtype.names or ()}
        for name, record in records.items()
    }


def _field(record: Any, name: str) -> Any:
    if record.size != 1:
        raise ValueError(f"{name} is in an array of {record.size} structs. Use one, with all the draws in gain.")
    value = record[name].item()
    if not isinstance(value, np.ndarray) or value.dtype.kind in "OV":
        raise not_an_array(name)
    return value


def _load(file: BinaryIO, order: str, name: str, entry: _Entry) -> Any:
    with decoding(_KIND):
        # SciPy trusts the sizes that it reads, so the checksum and the true size are tested before it starts.
        size = 0
        for block in _unpack(file, order, entry.start):
            if (size := size + len(block)) > entry.unpacked:
                raise ValueError(f"{name} is larger than it declares")
        file.seek(0)
        return scipy.io.loadmat(file, variable_names=[name])[name]


def _entries(file: BinaryIO, order: str, size: int) -> Iterator[tuple[str, _Entry]]:
    """List the variables. `scipy.io.whosmat` gives no sizes in bytes, and fails on a string or a table."""
    start = _HEADER_BYTES
    while start < size:
        file.seek(start)
        end = start + 8 + struct.unpack(f"{order}II", file.read(8))[1]
        if end > size:
            raise ValueError("it ends too soon")
        head = next(_unpack(file, order, start))
        kind, length = struct.unpack_from(f"{order}II", head)
        if kind != _MATRIX:
            raise ValueError("a variable has no header")
        parts = _parts(head[8:], order)
        array_class = struct.unpack_from(f"{order}I", next(parts))[0] & 0xFF
        shape = () if array_class == _OPAQUE else tuple(np.frombuffer(next(parts), f"{order}i4").tolist())
        yield next(parts).decode("latin-1"), _Entry(array_class, shape, 8 + length, start, end)
        start = end


def _parts(data: bytes, order: str) -> Iterator[bytes]:
    """Yield the data of consecutive elements."""
    at = 0
    while True:
        kind, length = struct.unpack_from(f"{order}II", data, at)
        if small := kind >> 16:  # Up to four bytes share a word pair with their tag.
            yield data[at + 4 : at + 4 + small]
            at += 8
        else:
            yield data[at + 8 : at + 8 + length]
            at += 8 + length + -length % 8


def _unpack(file: BinaryIO, order: str, start: int) -> Iterator[bytes]:
    """Yield a variable's bytes, a block at a time."""
    file.seek(start)
    tag = file.read(8)
    kind, left = struct.unpack(f"{order}II", tag)
    if kind != _COMPRESSED:
        yield tag + file.read(min(left, _BLOCK))
        return
    inflater = zlib.decompressobj()
    while left and (packed := file.read(min(left, _BLOCK))):
        left -= len(packed)
        while packed:
            yield inflater.decompress(packed, _BLOCK)
            packed = inflater.unconsumed_tail
