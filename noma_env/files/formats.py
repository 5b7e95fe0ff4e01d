"""Which reader opens a file."""

from pathlib import Path

from noma_env.files.arrays.numpy_files import open_npy, open_npz
from noma_env.files.arrays.workspace import network_in
from noma_env.files.contents import Contents
from noma_env.files.description import Description
from noma_env.files.guards import MAX_FILE_BYTES, check_file
from noma_env.files.hdf5.groups import open_hdf5
from noma_env.files.matlab.variables import open_mat
from noma_env.files.stored import Store
from noma_env.files.tables.links import read_links
from noma_env.files.tables.matrix import is_matrix, open_matrix
from noma_env.files.text import open_text

ARRAY_SUFFIXES = (".npz", ".npy", ".mat", ".h5", ".hdf5")
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")


def read_contents(path: Path, description: Description) -> Contents:
    """Read a channel file of any format."""
    store = open_channels(path)
    return read_links(path, description) if store is None else network_in(store, description)


def open_channels(path: Path) -> Store | None:
    """List the variables of a channel file. Return `None` for a table of links, which has columns instead."""
    if _suffix(path, ARRAY_SUFFIXES + TEXT_SUFFIXES) in ARRAY_SUFFIXES:
        return open_arrays(path)
    check_file(path, MAX_FILE_BYTES)
    with open_text(path) as file:
        return open_matrix(path) if is_matrix(file) else None


def open_arrays(path: Path) -> Store:
    """List the variables of a file whose name ends in one of `ARRAY_SUFFIXES`."""
    suffix = _suffix(path, ARRAY_SUFFIXES)
    check_file(path)
    if suffix in (".npz", ".npy"):
        return open_npz(path) if suffix == ".npz" else open_npy(path)
    return (open_mat(path) if suffix == ".mat" else None) or open_hdf5(path)


def _suffix(path: Path, allowed: tuple[str, ...]) -> str:
    if (suffix := path.suffix.lower()) not in allowed:
        raise ValueError(f"The file's name must end in one of {', '.join(allowed)}, got {suffix!r}.")
    return suffix
