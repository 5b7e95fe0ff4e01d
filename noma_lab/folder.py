"""A results folder: what was run, and the chunks that have finished."""

import contextlib
import json
import os
import platform
import zipfile
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any, Self

import numpy as np

from noma_env.atomic import atomic_write, write_text
from noma_env.checks import first_difference

FORMAT = "multicell-noma results"
FORMAT_VERSION = 1
MANIFEST = "run.json"

Arrays = dict[str, np.ndarray]

_RECORDED = ("multicell-noma", "numpy", "scipy", "numba", "gymnasium", "cvxpy", "matplotlib", "torch")
_DECIDE_THE_DRAWS = ("multicell-noma", "numpy")


class ResultsFolder:
    """A folder that holds one study. `run.json` records its format version, settings and package versions."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        """Open an existing folder."""
        self.path = Path(path)
        file = self.path / MANIFEST
        if not file.is_file():
            raise FileNotFoundError(f"{self.path} is not a results folder: it has no {MANIFEST}.")
        try:
            manifest = json.loads(file.read_bytes())
            kind, newer = manifest["format"], manifest["format_version"] > FORMAT_VERSION
            if not newer:
                self.settings: dict[str, Any] = dict(manifest["settings"])
                self.versions: dict[str, str] = dict(manifest["versions"])
        except (ValueError, KeyError, TypeError) as error:
            raise ValueError(f"{file} is damaged, or is not from a results folder: {error!r}.") from None
        if kind != FORMAT:
            raise ValueError(f"{self.path} holds {kind!r}, not results. Use another folder.")
        if newer:
            raise ValueError(
                f"{file} has format version {manifest['format_version']}, and this release reads up to "
                f"{FORMAT_VERSION}. Upgrade multicell-noma."
            )

    @classmethod
    def claim(cls, path: str | os.PathLike[str], settings: Mapping[str, Any]) -> Self:
        """Start a folder for JSON-ready `settings`, or reopen one that has the same. Others are refused."""
        root, wanted = Path(path), json.loads(json.dumps(settings))
        if root.exists() and not root.is_dir():
            raise NotADirectoryError(f"{root} is a file. Results need a folder.")
        if not (root / MANIFEST).exists():
            if (root / "chunks").exists():
                raise ValueError(f"{root} holds chunks but no {MANIFEST} to say what they are. Use another folder.")
            manifest = {"format": FORMAT, "format_version": FORMAT_VERSION, "settings": wanted}
            write_text(root / MANIFEST, json.dumps(manifest | {"versions": package_versions()}, indent=2) + "\n")
        folder = cls(root)
        if difference := first_difference(folder.settings, wanted):
            raise ValueError(
                f"{root} holds a run with other settings: {difference}. Use another folder, or repeat the "
                "same settings to resume."
            )
        return folder

    def check_versions(self) -> None:
        """Refuse to add chunks with packages that might draw or score differently from the earlier ones."""
        now = package_versions()
        for name in _DECIDE_THE_DRAWS:
            if self.versions.get(name) != now.get(name):
                raise ValueError(
                    f"{self.path} was begun with {name} {self.versions.get(name)}, and this is {now.get(name)}. "
                    "Finish it with that version, or use another folder."
                )

    def has(self, name: str, index: int) -> bool:
        """Return whether a chunk has finished."""
        return self._file(name, index).exists()

    def write(self, name: str, index: int, arrays: Mapping[str, Any]) -> None:
        """Store a chunk, whole or not at all."""
        with atomic_write(self._file(name, index)) as file:
            np.savez(file, **arrays)

    def read(self, name: str, index: int) -> Arrays:
        """Return a stored chunk."""
        path = self._file(name, index)
        if not path.exists():
            raise FileNotFoundError(
                f"{self.path} is unfinished: it lacks {path.name}. Repeat its command to resume."
            )
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                return dict(stored)
        except (ValueError, EOFError, TypeError, zipfile.BadZipFile) as error:
            raise ValueError(f"{path} is damaged ({error}). Delete it and repeat the command.") from None

    def _file(self, name: str, index: int) -> Path:
        return self.path / "chunks" / name / f"{index:07d}.npz"


def package_versions() -> dict[str, str]:
    """Return the versions of Python and of the installed packages that results depend on."""
    versions = {"python": platform.python_version()}
    for name in _RECORDED:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
