"""The folder that a training command uses when it is given none. Different settings get different folders.

A folder's name may have a suffix. The short name, which has none, is then a link to it, unless that is taken.
"""

import hashlib
import json
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

_RUNS = Path("runs")
_HASH_DIGITS = 8


@contextmanager
def default_folder(
    name: str, tags: Sequence[str], settings: Mapping[str, Any], *, hashed: bool = False
) -> Iterator[Path]:
    """Yield runs/NAME-TAGS, with a hash of the settings after it where the tags do not tell the run apart.

    A folder that already holds this run is used again, even under the short name, as release 0.1.0 left them.

    Args:
        name: the name of a run whose other settings are the defaults.
        tags: a word for each setting that is not the default.
        settings: all that the run's folder records.
        hashed: whether some change has no tag. A hash is also added if another run has taken the name.
    """
    short, folder = _RUNS / name, _choose(name, tags, settings, hashed)
    if _is_our_link(short) and (folder == short or not short.exists()):  # A link gives way to the name's own run.
        if short.exists():
            print(f"{short} now names this run. The earlier one is in {_RUNS / short.readlink()}.", file=sys.stderr)
        short.unlink(missing_ok=True)
    if folder != short:
        _link(short, folder)
    try:
        yield folder
    finally:
        if _is_our_link(short) and not short.exists():  # The run was refused.
            short.unlink(missing_ok=True)


@contextmanager
def given_folder(out: Path) -> Iterator[Path]:
    """Yield the folder that `--out` names. A link is followed once, since another run may take its name."""
    yield out.resolve() if out.is_symlink() else out


def _choose(name: str, tags: Sequence[str], settings: Mapping[str, Any], hashed: bool) -> Path:
    from noma_agents.storage.run_folder import MANIFEST, check_folder

    def is_usable(folder: Path) -> bool:
        try:
            check_folder(folder, settings)
        except (ValueError, OSError):
            return False
        return True

    digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:_HASH_DIGITS]
    short, tagged, unique = (_RUNS / "-".join([name, *words]) for words in ((), tags, (*tags, digest)))
    for folder in (unique, tagged, short):
        if not _is_our_link(folder) and is_usable(folder) and (folder / MANIFEST).exists():
            return folder
    return tagged if not hashed and (_is_our_link(tagged) or is_usable(tagged)) else unique


def _is_our_link(path: Path) -> bool:
    """Return whether a path is a link to its own name with a suffix. Any other link is the user's."""
    return path.is_symlink() and str(path.readlink()).startswith(f"{path.name}-")


def _link(short: Path, folder: Path) -> None:
    """Make the short name lead to a folder if it is free, and say so if it does not."""
    with suppress(OSError):  # It is taken, or no link can be made here, as on Windows without the privilege.
        _RUNS.mkdir(exist_ok=True)
        short.symlink_to(folder.name, target_is_directory=True)
    if short.resolve() != folder.resolve():
        print(f"This run is in {folder}. {short} does not lead to it.", file=sys.stderr)
