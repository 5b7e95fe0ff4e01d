"""Leading the module paths that stored things name to where each thing is now.

A pickle names a class by its module, and so does an `EnvSpec`. Each package's `old_names.py` lists such names.
Nothing is imported until one of them is asked for.
"""

import pkgutil
import sys
from collections.abc import Mapping, Sequence
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

# From a released `module:name`, without its package, to the thing's present `package.module:name`.
Homes = Mapping[str, str]


class Discarded:
    """Stands for an internal part that a release pickled with an object. It has the attributes, and no methods."""

    def __new__(cls, *_: object) -> "Discarded":
        return super().__new__(cls)


class Forwarder:
    """An import finder for one package. It stands in for modules that are gone, and completes those that remain."""

    def __init__(self, package: str, homes: Homes) -> None:
        self.modules: dict[str, dict[str, str]] = {}
        for old, home in homes.items():
            module, _, name = old.partition(":")
            if home != f"{package}.{old}":
                self.modules.setdefault(f"{package}.{module}", {})[name] = home

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        """Return how to import a listed module, or a folder above one. Any other is left to Python."""
        if path is None or not any(f"{module}.".startswith(f"{name}.") for module in self.modules):
            return None
        spec, homes = PathFinder.find_spec(name, path), self.modules.get(name, {})
        if spec is None or spec.origin is None:  # A folder with nothing left but a cache has no origin.
            return ModuleSpec(name, _Gone(homes), is_package=True)
        if homes and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Remaining(name, spec.origin, homes)
        return spec


def forward_old_names(package: str, homes: Homes, public: Sequence[str]) -> None:
    """Make an imported package's old names importable, and have its `public` classes report it as their module."""
    forwarder = Forwarder(package, homes)
    sys.meta_path.insert(0, forwarder)
    for module in forwarder.modules.keys() & sys.modules.keys():
        _forward(sys.modules[module], forwarder.modules[module])
    for name in public:
        if isinstance(thing := vars(sys.modules[package]).get(name), type):
            thing.__module__ = package


class _Gone(Loader):
    def __init__(self, homes: Homes) -> None:
        self._homes = homes

    def exec_module(self, module: ModuleType) -> None:
        _forward(module, self._homes)


class _Remaining(SourceFileLoader):
    def __init__(self, name: str, path: str, homes: Homes) -> None:
        super().__init__(name, path)
        self._homes = homes

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _forward(module, self._homes)


def _forward(module: ModuleType, homes: Homes) -> None:
    """Have a module look up in `homes` the names that it lacks."""

    def look_up(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        return pkgutil.resolve_name(homes[name])

    vars(module)["__getattr__"] = look_up
