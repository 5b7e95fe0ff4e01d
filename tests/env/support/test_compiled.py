import os
import subprocess
import sys

import pytest

HEADER = "import numpy as np\nfrom noma_env.support.compiled import kernel, leaf\n"
NOTICE = "is compiling its kernels"


def run(code, folder, **variables):
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"} | variables
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def python(code, folder, **variables):
    return run(code, folder, **variables).stdout.strip()


def test_importing_and_stepping_load_nothing_heavy(tmp_path):
    code = """
import sys, gymnasium, noma_env, noma_baselines
env = gymnasium.make("MultiCellNOMA-v0"); env.reset(seed=0); env.step([1, 1])
print(sorted({"torch", "cvxpy", "matplotlib", "h5py", "pettingzoo"} & set(sys.modules)))
"""
    assert python(code, tmp_path) == "[]"


@pytest.mark.parametrize("decorator", ["kernel", "leaf"])
def test_a_cached_kernel_sees_a_change_in_a_kernel_that_it_calls(tmp_path, decorator):
    header = "from noma_env.support.compiled import kernel, leaf\n"
    (tmp_path / "caller.py").write_text(header + "from callee import g\n@kernel\ndef f(): return g()\n")
    code = "from caller import f; print(f(), sum(f.stats.cache_hits.values()))"
    for value, outputs in ((1, ["1 0", "1 1"]), (2, ["2 0"])):
        (tmp_path / "callee.py").write_text(header + f"@{decorator}\ndef g(): return {value}\n")
        assert [python(code, tmp_path) for _ in outputs] == outputs


@pytest.mark.parametrize(
    ("imports", "use", "definition"),
    [
        ("from constants import C", "C", "C = {}"),
        ("import constants", "constants.C", "C = {}"),
        ("from constants import C", "C[1]", "import numpy\nC = numpy.array([0, {}])"),
    ],
)
def test_a_cached_kernel_sees_a_change_in_a_constant_that_its_callee_imports(tmp_path, imports, use, definition):
    header = "from noma_env.support.compiled import kernel\n"
    (tmp_path / "caller.py").write_text(header + "from callee import g\n@kernel\ndef f(): return g()\n")
    (tmp_path / "callee.py").write_text(header + f"{imports}\n@kernel\ndef g(): return {use}\n")
    for value in (1, 2):
        (tmp_path / "constants.py").write_text(definition.format(value))
        assert python("from caller import f; print(f())", tmp_path) == str(value)


def test_kernels_work_where_no_cache_folder_is_writable(tmp_path):
    # A file where each folder should be stops even the superuser.
    (blocked := tmp_path / "__pycache__").touch()
    (tmp_path / "lone.py").write_text("from noma_env.support.compiled import kernel\n@kernel\ndef f(): return 7\n")
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    assert python("from lone import f; print(f(), f.stats.cache_path)", tmp_path, **homes) == "7 None"


def test_compiling_is_announced_once_for_all_workers_and_never_on_a_warm_run(tmp_path):
    (tmp_path / "two.py").write_text(HEADER + "@kernel\ndef f(): return 1\n@kernel\ndef g(): return 2\n")
    (tmp_path / "three.py").write_text(HEADER + "@kernel\ndef h(): return 3\n")
    code = """
import multiprocessing, two, three
start = multiprocessing.get_context("fork" if "fork" in multiprocessing.get_all_start_methods() else "spawn")
workers = [start.Process(target=work) for work in (two.f, two.g)]
[worker.start() for worker in workers]; [worker.join() for worker in workers]
print(three.h(), [worker.exitcode for worker in workers])
"""
    cold, warm = (run(code, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache")) for _ in range(2))
    assert cold.stdout == warm.stdout == "3 [0, 0]\n"
    assert cold.stderr.count(NOTICE) == 1 and "will be cached" in cold.stderr
    assert warm.stderr == ""


def test_a_cached_kernel_brings_its_callees_and_their_errors_along(tmp_path):
    source = """
@leaf
def h(x):
    if x < 0:
        raise ValueError("negative")
    return 2 * x
@kernel
def g(x): return h(x) + 1
@kernel
def f(x): return g(x) * h(x)
"""
    (tmp_path / "chain.py").write_text(HEADER + source)
    code = """
from chain import f, g
print(f(3), sum(f.stats.cache_hits.values()), g(4))
try:
    f(-1)
except ValueError as error:
    print(error)
"""
    # f(3) = (6 + 1) * 6. Only the second run finds it in the cache.
    assert [python(code, tmp_path).split() for _ in range(2)] == [["42", n, "9", "negative"] for n in "01"]


INTERLEAVED = """
import builtins, pathlib, sys, time
from twice import f

# Each process goes on to write its index only when both have read the empty one, or if the other is kept waiting.
real_open = builtins.open
def waiting_open(file, *arguments, **options):
    if ".nbi.tmp" in str(file):
        pathlib.Path(f"writing-{sys.argv[1]}").touch()
        for _ in range(200):
            if len(list(pathlib.Path().glob("writing-*"))) < 2:
                time.sleep(0.01)
    return real_open(file, *arguments, **options)
builtins.open = waiting_open

pathlib.Path(f"ready-{sys.argv[1]}").touch()
for _ in range(6000):
    if len(list(pathlib.Path().glob("ready-*"))) < 2:
        time.sleep(0.01)
f(eval(sys.argv[1]))
"""


def test_two_first_runs_that_share_a_cache_keep_each_signatures_own_code(tmp_path):
    (tmp_path / "twice.py").write_text(HEADER + "@kernel\ndef f(x): return x + x\n")
    runs = [subprocess.Popen([sys.executable, "-c", INTERLEAVED, x], cwd=tmp_path) for x in ("3", "0.25")]
    assert [each.wait() for each in runs] == [0, 0]
    code = "from twice import f; print(f(3), f(0.25), sum(f.stats.cache_hits.values()))"
    assert python(code, tmp_path) == "6 0.5 2"


def test_a_run_that_was_killed_while_it_wrote_does_not_block_the_cache(tmp_path):
    (tmp_path / "twice.py").write_text(HEADER + "@kernel\ndef f(x): return x + x\n")
    python(
        "import os; from twice import f; os.replace = lambda *_: os._exit(0); f(3)", tmp_path, NUMBA_CACHE_DIR=""
    )
    assert (lock := tmp_path / "__pycache__" / "writing.lock").exists()
    assert python("from twice import f; print(f(3))", tmp_path, NUMBA_CACHE_DIR="") == "6"
    assert not lock.exists()


def test_a_kernel_that_was_cached_under_other_options_is_compiled_again(tmp_path):
    (tmp_path / "twice.py").write_text(HEADER + "@kernel\ndef f(x): return x + x\n")
    code = "from twice import f; print(f(3), sum(f.stats.cache_hits.values()))"
    assert [python(code, tmp_path, NUMBA_BOUNDSCHECK=on) for on in "001"] == ["6 0", "6 1", "6 0"]
