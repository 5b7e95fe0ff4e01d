"""Describing the public names and the command, and finding what a later description has lost."""

import dataclasses
import enum
import importlib
import inspect
from importlib import metadata
from unittest import mock

import gymnasium as gym
import typer

import noma_agents
import noma_baselines
import noma_env
import noma_lab

PACKAGES = ("noma_env", "noma_baselines", "noma_agents", "noma_lab")
# Users get these from functions, so their constructors are internal.
RETURNED = ("Agent", "Allocation", "Diagnosis", "Evaluation", "Recording", "Score", "Solution")
RETURNED += ("Objective", "QueueScore", "Sweep")
OF_AN_OBJECTIVE = ("label", "name", "settings", "unit")  # Its other members are internal.
OPERATORS = ("__getitem__", "__iter__", "__len__")
# A kind of argument, and the kinds that accept every call that it does.
WIDER_KINDS = {
    "POSITIONAL_ONLY": ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"),
    "POSITIONAL_OR_KEYWORD": ("POSITIONAL_OR_KEYWORD",),
    "KEYWORD_ONLY": ("KEYWORD_ONLY", "POSITIONAL_OR_KEYWORD"),
    "VAR_POSITIONAL": ("VAR_POSITIONAL",),
}


def noma(*words):
    """Run the installed `noma` command in this process."""
    metadata.entry_points(group="console_scripts")["noma"].load()([str(word) for word in words])


def describe_interface():
    """Return each public thing's arguments by its dotted name. What is not called has `None`."""
    found = {}
    for package in PACKAGES:
        module = importlib.import_module(package)
        for name in module.__all__:
            thing = getattr(module, name)
            found[f"{package}.{name}"] = arguments_of(thing) if callable(thing) and name not in RETURNED else None
    for label, instance in _instances().items():
        if label.endswith("environment") and not label.startswith("SB3"):
            found[label] = arguments_of(type(instance))
        for name in OF_AN_OBJECTIVE if label == "Objective" else _members(instance):
            member = getattr(instance, name)
            found[f"{label}.{name}"] = arguments_of(member) if inspect.ismethod(member) else None
        if dataclasses.is_dataclass(instance):  # These are what `replace` and `asdict` see.
            found |= {f"{label} field {f.name}": None for f in dataclasses.fields(instance) if f.name[0] != "_"}
        found |= {f"{label} {name}": None for name in OPERATORS if hasattr(instance, name)}
    return found | {f"method {name}": None for name in noma_baselines.METHODS}


def arguments_of(function):
    """Return a function's arguments by name. `**settings` is left out: recorded runs pass each keyword."""
    return {
        name: {"kind": argument.kind.name, "position": position}
        | ({} if argument.default is argument.empty else {"default": _plain(argument.default)})
        for position, (name, argument) in enumerate(inspect.signature(function).parameters.items())
        if argument.kind is not argument.VAR_KEYWORD
    }


def describe_commands():
    """Return each subcommand's flags and positional arguments, in the form of `arguments_of`."""
    with mock.patch.object(typer.Typer, "__call__", autospec=True) as call:
        noma()
    found = {}
    for name, command in typer.main.get_command(call.call_args.args[0]).commands.items():
        arguments = found[f"noma {name}"] = {}
        for item in command.params:
            facts = {} if item.required else {"default": _plain(item.default)}
            facts |= {"repeats": item.multiple or item.nargs != 1, "switch": getattr(item, "is_flag", False)}
            if item.param_type_name == "argument":
                position = sum(other["kind"] == "POSITIONAL_ONLY" for other in arguments.values())
                arguments[f"argument {position}"] = facts | {"kind": "POSITIONAL_ONLY", "position": position}
            else:
                arguments |= dict.fromkeys(item.opts + item.secondary_opts, facts | {"kind": "KEYWORD_ONLY"})
    return found


def breaks(released, present):
    """Return a sentence for each way in which a program written for one description fails on the other."""
    found = []
    for name, arguments in released.items():
        if name not in present:
            found.append(f"{name} is gone")
        elif arguments is not None and present[name] is None:
            found.append(f"{name} cannot be called")
        elif arguments is not None:
            found += [f"{name}: {fault}" for fault in _argument_breaks(arguments, present[name])]
    return found


def _argument_breaks(released, present):
    for name, old in released.items():
        if (new := present.get(name)) is None:
            yield f"{name} is gone"
            continue
        if new["kind"] not in WIDER_KINDS[old["kind"]]:
            yield f"{name} is {new['kind']}, not {old['kind']}"
        elif old["kind"] != "KEYWORD_ONLY" and new["position"] != old["position"]:
            yield f"{name} has moved"
        for fact in ("default", "repeats", "switch"):
            if fact in old and new.get(fact, "missing") != old[fact]:
                yield f"{name} has {fact} {new.get(fact, 'missing')!r}, not {old[fact]!r}"
    for name, new in present.items():
        if name not in released and "default" not in new and new["kind"] != "VAR_POSITIONAL":
            yield f"{name} is new and has no default"


def _instances():
    """Return an object of each public class, since some attributes exist only on objects."""
    scenario = noma_env.make_scenario()
    networks = scenario.sample(5, seed=0)
    evaluation = noma_lab.evaluate("distributed", draws=5)
    environments = {
        "single environment": gym.make("MultiCellNOMA-v0").unwrapped,
        "vector environment": gym.make_vec("MultiCellNOMA-v0").unwrapped,
        "PettingZoo environment": noma_env.parallel_env(),
        "SB3 environment": noma_agents.make_vec_env(),
    }
    for task, name in {"carrier": "MultiCarrierNOMA-v0", "queue": "QueuedNOMA-v0"}.items():
        environments[f"single {task} environment"] = gym.make(name).unwrapped
        environments[f"vector {task} environment"] = gym.make_vec(name).unwrapped
    for environment in environments.values():
        environment.reset()
    objects = [
        *(scenario, scenario.tiers[0], scenario.stations[0], networks, noma_env.Report(networks)),
        *(noma_env.make_recording(networks, split="all"), noma_env.allocate(networks, [1, 1])),
        *(noma_baselines.solve(networks, "jspa"), noma_baselines.diagnose(networks), noma_agents.load("paper")),
        *(evaluation, evaluation["distributed"]),
        *(noma_env.make_scenario("carriers").sample(2, seed=0), noma_lab.Powers([1.0])),
        noma_lab.evaluate("greedy", "queues", draws=5, reference="greedy")["greedy"],
        noma_lab.sweep("distributed", vary={"min_rate": [1]}, draws=5),
    ]
    others = {"ratio": evaluation.ratio("distributed", "distributed"), "Objective": noma_env.make_objective()}
    return {type(thing).__name__: thing for thing in objects} | others | environments


def _members(instance):
    """Return an object's public names, without those that it only inherits from another library."""
    names = set(getattr(instance, "__dict__", ()))
    for parent in type(instance).__mro__:
        if parent.__module__.startswith("noma_"):
            names |= set(vars(parent))
    return sorted(name for name in names if not name.startswith("_"))


def _plain(value):
    """Return a default as JSON holds it."""
    if isinstance(value, enum.Enum):
        return value.value
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if hasattr(value, "as_posix"):
        return value.as_posix()
    return value if isinstance(value, str | int | float | None) else repr(value)
