"""The time and the peak memory of each file reader: the figures of docs/file-formats.md. It needs Linux.

Time is processor time, the least of three reads. Memory is the peak of what Python and NumPy allocate during one
read. The process that reads HDF5 holds one more copy of an array.
"""

import os
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import h5py
import numpy as np
from measuring import Run, Table, run_parts, timed

from noma_env import Network, load_network, make_scenario, save_network
from noma_env.files.arrays.writing import variables_of
from noma_env.files.hdf5 import process
from noma_env.files.scenarios import scenario_text

FILL = {"max_power_dbm": 46, "noise_dbm": -107, "min_rate": 0}


def save_hdf5(path: Path, network: Network) -> None:
    """Write compressed HDF5, as MATLAB's `save -v7.3` does."""
    with h5py.File(path, "w") as file:
        for name, value in variables_of(network, matlab=True).items():
            file.create_dataset(name, data=value, compression="gzip" if name == "gain" else None)


def save_amplitudes(path: Path, network: Network) -> None:
    """Write complex amplitudes alone, in a group."""
    with h5py.File(path, "w") as file:
        file["run/h"] = np.sqrt(network.gain) * 1j


def save_npy(path: Path, network: Network) -> None:
    """Write the gains alone."""
    np.save(path, network.gain)


def save_matrix(path: Path, network: Network, stations: int) -> None:
    """Write all the gains as one matrix, with a row for each of that many stations."""
    np.savetxt(path, network.gain.reshape(stations, -1), delimiter=",")


def processor_time() -> float:
    """Return the processor time of this process and of the one that reads HDF5 for it."""
    workers = [Path(f"/proc/{worker.pid}/schedstat") for worker in process._idle[os.getpid()]]
    return time.process_time() + sum(int(file.read_text().split()[0]) for file in workers) / 1e9


def measure(read: Callable[[], object]) -> tuple[float, float]:
    """Return seconds and megabytes."""
    _, seconds = timed(read, repeats=3, clock=processor_time)
    tracemalloc.start()
    read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def growth(small: tuple[float, float], large: tuple[float, float]) -> Iterator[str]:
    """Yield the seconds at both sizes and their ratio, and then the same for the megabytes."""
    for before, after in zip(small, large, strict=True):
        yield from (f"{before:.3g} → {after:.3g}", f"{after / before:.1f}")


def readers(run: Run) -> None:
    """Each reader at one size, and at ten times that size."""
    table = Table("Reader", "Smaller size", "Seconds", "Ratio", "Peak MB", "Ratio")
    scenario = make_scenario("hetnet", cells=5)
    bare = {"axes": "draw,station,user", "cell": scenario.template.cell, "values": "power", **FILL}
    array_draws, text_draws, cells = run.size((20_000, 2_000, 100), (20, 20, 2))
    matrix = {"axes": "station,user", "cell": "strongest"}
    with tempfile.TemporaryDirectory() as folder:
        for name, suffix, save, draws, keywords in [
            ("`.npz`", ".npz", save_network, array_draws, {}),
            ("`.npy`", ".npy", save_npy, array_draws, bare),
            ("`.mat`, version 7", ".mat", save_network, array_draws, {}),
            ("`.mat`, version 7.3", ".mat", save_hdf5, array_draws, {}),
            ("`.h5`, complex", ".h5", save_amplitudes, array_draws, bare | {"values": "amplitude"}),
            ("`.csv`, links", ".csv", save_network, text_draws, {}),
            ("`.csv`, matrix", ".csv", partial(save_matrix, stations=cells), text_draws, bare | matrix),
        ]:
            path, costs = Path(folder, f"network{suffix}"), []
            for count in (draws, 10 * draws):
                save(path, scenario.sample(count, seed=0))
                costs.append(measure(partial(load_network, path, **keywords)))
            table.row(name, f"{draws * scenario.template.gain.size:,} links", *growth(*costs))
        path, costs = Path(folder, "scenario.toml"), []
        for count in (cells, 10 * cells):
            path.write_text(scenario_text(make_scenario("hetnet", cells=count)))
            costs.append(measure(partial(make_scenario, path)))
        table.row("`.toml`", f"{cells} stations", *growth(*costs))


def refuse(path: Path) -> None:
    """Read a file that must be refused for its size."""
    try:
        load_network(path, cell=[0, 0, 1], **FILL)
    except ValueError as error:
        if "at most" in str(error):
            return
    raise AssertionError(f"{path.name} was not refused for its size.")


def refusals(run: Run) -> None:
    """The time to refuse a file that declares, or holds, more than a limit allows."""
    shape, table = (10**9, 2, 3), Table("Over its limit", "Seconds to refuse")
    with tempfile.TemporaryDirectory() as folder:
        with Path(folder, "large.npy").open("wb") as stream:
            np.lib.format.write_array_header_1_0(stream, {"descr": "<f8", "fortran_order": False, "shape": shape})
        with h5py.File(Path(folder, "large.h5"), "w") as file:
            file.create_dataset("gain", shape, float, chunks=True)
        Path(folder, "large.csv").write_text(("0.5," * 9_999 + "0.5\n") * 2_001)
        for path in sorted(Path(folder).iterdir()):
            table.row(path.suffix, f"{timed(refuse, path, clock=processor_time)[1]:.2g}")


if __name__ == "__main__":
    run_parts(__doc__, [readers, refusals])
