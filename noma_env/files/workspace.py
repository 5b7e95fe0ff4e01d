"""Finding a network among a MATLAB file's variables, whichever the file's version."""

from collections.abc import Callable, Mapping
from typing import Any

from noma_env.files.contents import Contents
from noma_env.files.variables import GAINS, KNOWN, contents_of

# Variables by name. Calling one reads it, so that what is not needed is never unpacked.
Workspace = Mapping[str, Callable[[], Any]]


def network_in(top: Workspace, structs: Callable[[], Mapping[str, Workspace]]) -> Contents:
    """Read the network from the `top` level if that has the gains, and otherwise from the struct that does."""
    chosen = top
    if top.keys().isdisjoint(GAINS):
        holders = {name: fields for name, fields in structs().items() if not fields.keys().isdisjoint(GAINS)}
        if len(holders) > 1:
            raise ValueError(f"The structs {' and '.join(map(repr, holders))} each have gains. Save only one.")
        for fields in holders.values():
            # `save -append` can add only to the top level, and it is the remedy for an ambiguous axis order.
            chosen = {**fields, **{name: read for name, read in top.items() if name == "gain_axes"}}
    return contents_of({name: read() for name, read in chosen.items() if name in KNOWN}, list(chosen), matlab=True)


def not_an_array(name: str) -> ValueError:
    """Return the error for a variable of a class that is not read."""
    if name == "gain_axes":
        return ValueError("gain_axes must be a char array. Write it in single quotes: 'station,user,draw'.")
    return ValueError(
        f"{name} must be a plain numeric array, not a sparse matrix, cell array, struct, table or string. "
        "Convert it with full, cell2mat or table2array."
    )
