"""The recorded releases, and passing for one of them."""

import contextlib
import json
from importlib import metadata
from pathlib import Path
from unittest import mock

PACKAGE = "multicell-noma"
DATA = Path(__file__).parents[1] / "data"


def version_of(release):
    """Return the version that a recording's folder is named after."""
    return release.name.removeprefix("release-")


def since(release, version):
    """Return whether a release is this version or a later one."""
    return [*map(int, version_of(release).split("."))] >= [*map(int, version.split("."))]


def expected(release, name):
    """Return one part of a recording by its entries' names. It is empty if the release has no such part."""
    file = release / "expected" / f"{name}.json"
    return json.loads(file.read_text(encoding="utf-8")) if file.exists() else {}


@contextlib.contextmanager
def installed(versions):
    """Make some packages report other versions."""
    real = metadata.version
    with mock.patch.object(metadata, "version", lambda name: versions.get(name) or real(name)):
        yield


RELEASES = sorted(DATA.glob("release-*"))
