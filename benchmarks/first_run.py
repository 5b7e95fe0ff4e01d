"""The time of a first run, from an empty cache. Each figure is the processor time of a whole new process."""

import os
import re
import statistics
import subprocess
import sys
import tempfile

from measuring import CHECKOUT, Run, Table, run_parts

ROUNDS = 3
SEVEN_CELLS = """
from noma_baselines import solve
from noma_env import make_scenario
solution = solve(make_scenario("hex").sample(4, seed=0), "jspa")
assert solution.alpha.shape == (4, 7) and "optimal" in solution.status
"""


def readme_example() -> str:
    """Return the README's first block of Python."""
    return re.findall(r"```python\n(.*?)```", (CHECKOUT / "README.md").read_text(encoding="utf-8"), re.DOTALL)[0]


def process_seconds(code: str, cached: bool) -> float:
    """Return the processor time of a new process that runs `code` with this checkout's packages."""
    path = os.pathsep.join(str(CHECKOUT / part) for part in ("", "baselines", "agents"))
    with tempfile.TemporaryDirectory() as empty:
        variables = {"PYTHONPATH": path, "OMP_NUM_THREADS": "1"} | ({} if cached else {"NUMBA_CACHE_DIR": empty})
        command = [sys.executable, "-c", f"{code}\nimport time\nprint(time.process_time())"]
        done = subprocess.run(command, cwd=empty, env=os.environ | variables, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return float(done.stdout.splitlines()[-1])


def first_run(run: Run) -> None:
    """The README's example and a certified search, imports included. Under --tiny the cache is kept."""
    table = Table("From an empty cache", "Median s", first_width=20)
    for label, code in (("The README's example", readme_example()), ("A first 7-cell jspa", SEVEN_CELLS)):
        seconds = [process_seconds(code, cached=run.tiny) for _ in range(run.size(ROUNDS, 1))]
        table.row(label, f"{statistics.median(seconds):.1f}")


if __name__ == "__main__":
    run_parts(__doc__, [first_run])
