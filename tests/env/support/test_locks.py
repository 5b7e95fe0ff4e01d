import errno
import os
import shutil
import subprocess
import sys

import pytest

from noma_env.support.locks import locked

# The run's child outlives it, and then echoes a line to show that it lives.
HOLDER = """
import os, pathlib, subprocess, sys, time
from noma_env.support.locks import locked

CHILD = "print('started', flush=True); print(input(), flush=True)"
with locked(pathlib.Path(sys.argv[1])):
    if sys.argv[2] == "spawn":
        subprocess.Popen([sys.executable, "-c", CHILD], close_fds=False)
    elif os.fork() == 0:
        exec(CHILD)
        os._exit(0)
    time.sleep(300)
"""


@pytest.mark.parametrize("child", ["spawn", *(["fork"] if hasattr(os, "fork") else [])])
def test_a_killed_run_leaves_no_lock_though_its_worker_lives(tmp_path, child):
    command = [sys.executable, "-c", HOLDER, str(tmp_path), child]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:
        try:
            assert run.stdout.readline() == "started\n"
            with pytest.raises(BlockingIOError, match="in use by another run"), locked(tmp_path):
                pass
        finally:
            run.kill()
        run.wait()
        with locked(tmp_path):
            assert run.communicate("still alive\n")[0] == "still alive\n"


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_used_with_a_warning_and_never_blocked(tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    with pytest.warns(UserWarning, match="has no locks"), locked(tmp_path / "run"):
        shutil.copytree(tmp_path / "run", tmp_path / "killed")  # This is what a kill would leave.
    with pytest.warns(UserWarning, match="has no locks"), locked(tmp_path / "killed"):
        assert (tmp_path / "killed" / ".lock").read_bytes() == b""
