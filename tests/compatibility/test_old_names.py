"""Stored things find their classes, wherever the modules have gone."""

import importlib
import pickle
import pkgutil
import subprocess
import sys

import pytest

from compatibility.interface import PACKAGES
from compatibility.releases import DATA
from noma_env.support.forwarding import forward_old_names


@pytest.mark.parametrize("package", PACKAGES)
def test_a_public_class_is_pickled_by_its_public_name(package):
    module = importlib.import_module(package)
    classes = [thing for name in module.__all__ if isinstance(thing := getattr(module, name), type)]
    assert classes
    for kind in classes:
        assert pickle.dumps(kind, protocol=0).startswith(f"c{package}\n{kind.__name__}\n".encode())


@pytest.mark.parametrize("package", PACKAGES)
def test_each_old_name_leads_to_something(package):
    for old, home in importlib.import_module(f"{package}.old_names").HOMES.items():
        found = pkgutil.resolve_name(f"{package}.{old}")
        assert found is pkgutil.resolve_name(home) or home.endswith(":Discarded")  # Its module may still have it.


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_pickle_loads_before_anything_is_imported(release):
    program = "import pickle, sys; print(type(pickle.load(open(sys.argv[1], 'rb'))))"
    file = DATA / f"release-{release}" / "pickles" / "evaluation.pickle"
    done = subprocess.run([sys.executable, "-c", program, file], capture_output=True, text=True, check=True)
    assert done.stdout == "<class 'noma_lab.Evaluation'>\n"


def test_a_name_is_found_whether_its_module_remains_or_is_gone(tmp_path, monkeypatch):
    (tmp_path / "moved" / "emptied" / "__pycache__").mkdir(parents=True)
    for name in ("__init__", "early", "late"):
        (tmp_path / "moved" / f"{name}.py").write_text("STAYED = 1\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "meta_path", list(sys.meta_path))
    importlib.import_module("moved.early")
    modules = ("early", "late", "gone", "gone.too.deep", "emptied", "emptied.module")
    forward_old_names("moved", {f"{module}:Thing": "builtins:int" for module in modules}, [])
    for module in modules:
        assert pickle.loads(f"cmoved.{module}\nThing\n.".encode()) is int
        assert not hasattr(sys.modules[f"moved.{module}"], "Other")
    assert sys.modules["moved.late"].STAYED == 1
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("moved.go")
