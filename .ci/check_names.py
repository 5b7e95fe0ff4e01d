"""Fail if shared code names a task, or if two classes have one name. `make lint` runs this."""

import ast
import sys
from collections import defaultdict
from pathlib import Path

from noma_env.model.task import all_tasks

ROOT = Path(__file__).parents[1]
PACKAGES = ("noma_env", "baselines/noma_baselines", "agents/noma_agents", "noma_lab")
# These list the tasks, the public names and the released names. The paper's figures are of the paper's task alone.
MAY_NAME_TASKS = (
    *(
        f"{package}/{part}"
        for package in PACKAGES
        for part in ("tasks", "task_table.py", "__init__.py", "old_names.py")
    ),
    "noma_lab/paper",
    "agents/noma_agents/zoo.py",  # It holds rl-zoo3's settings by the id of the environment.
    "noma_env/files/saved.py",  # A file's format depends on whether its gains have an axis of carriers.
)
NAMES = {name for task in all_tasks() for name in (task.value, task.name)}
TELLING_KEYS = {"loss", "backlog", *(name for task in all_tasks() for name in task.settings)}


def task_names(source: str) -> list[int]:
    """Return the lines that import a task, spell its name, or tell it from its data."""
    return sorted({node.lineno for node in ast.walk(ast.parse(source)) if _names_a_task(node)})


def _names_a_task(node: ast.AST) -> bool:
    match node:
        case ast.ImportFrom(module=str(module)) | ast.alias(name=module):
            return "tasks" in module.split(".")
        case ast.Constant(value=str(text)):
            return text in NAMES or (text.startswith("noma_") and ".tasks." in text)
        case ast.Name(id=name) | ast.Attribute(attr=name):
            return name in NAMES
        case ast.Call(func=ast.Name(id="isinstance"), args=[_, kinds]):
            return "MultiCarrierNetwork" in ast.unparse(kinds)
        case ast.Compare(left=ast.Attribute(attr="backlog") | ast.Name(id="backlog")):
            return True
        case ast.Compare(left=ast.Constant(value=key), ops=[ast.In() | ast.NotIn()]):
            return key in TELLING_KEYS
    return False


def main() -> None:
    """Print each fault, and exit with 1 if there is any."""
    faults, classes = [], defaultdict(list)
    for file in sorted(file.relative_to(ROOT) for package in PACKAGES for file in (ROOT / package).rglob("*.py")):
        source = (ROOT / file).read_text(encoding="utf-8")
        if not any(map(file.is_relative_to, MAY_NAME_TASKS)):
            faults += [
                f"{file}:{line}: shared code names a task. Ask the task to act." for line in task_names(source)
            ]
        for node in ast.parse(source).body:
            if isinstance(node, ast.ClassDef):
                classes[node.name.lstrip("_")].append(f"{file}:{node.lineno}")
    faults += [
        f"{' and '.join(places)}: each defines {name}." for name, places in classes.items() if len(places) > 1
    ]
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
