"""Printing to a pipe with a legacy code page, as on Windows."""

import csv
import io
import json
import sys
import tomllib

import pytest

from noma_env import make_scenario, save_network
from noma_lab import evaluate
from noma_lab.cli import main
from noma_lab.presentation.tables import Table


@pytest.fixture(params=["cp1252", "ascii"])
def encoding(request):
    return request.param


@pytest.fixture
def piped(encoding, monkeypatch, tmp_path):
    """Return a function that makes a call, and gives the bytes of its standard output and standard error."""
    monkeypatch.chdir(tmp_path)

    def run(function, *arguments):
        out, err = (io.TextIOWrapper(io.BytesIO(), encoding, how) for how in ("strict", "backslashreplace"))
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", out)
            patch.setattr(sys, "stderr", err)
            function(*arguments)
        return [stream.detach().getvalue() for stream in (out, err)]

    return run


def noma(command, status=0):
    with pytest.raises(SystemExit) as stop:
        main(command.split())
    assert stop.value.code == status


def test_a_result_prints(piped, encoding):
    result = evaluate({"jspa": "jspa", "东": "random"}, draws=20)
    for show in (lambda: print(result), lambda: print(result.table())):
        text = piped(show)[0].decode(encoding)
        assert "-----" in text
        assert ("±" if encoding == "cp1252" else "+/-") in text
        assert text.count("\\") == text.count(r"\u4e1c") == 1


def test_columns_stay_aligned_when_a_sign_is_spelled_out(piped, encoding):
    table = Table(["Cell", "α", "Rate"], [["a", 1, "2 ± 1"], ["b", 0, "3"]])
    head, _, *rows = piped(lambda: print(table.terminal()))[0].decode(encoding).splitlines()
    assert head.index("alpha") + 4 == rows[0].index("1") == rows[1].index("0")
    assert len({len(line.rstrip()) for line in (head, *rows)}) == 1


@pytest.mark.parametrize(
    ("command", "word"),
    [
        ("--help", "Print alpha,"),
        ("plane --help", "over alpha"),
        ("solve mine.npz", " alpha "),
        ("compare --draws 20", "-----"),
    ],
)
def test_commands_print_words_and_no_escapes(piped, encoding, command, word):
    save_network("mine.npz", make_scenario(min_rate=0).sample(1, seed=0))
    text = piped(noma, command)[0].decode(encoding)
    assert word in text
    assert "\\" not in text


def test_errors_are_readable_too(piped):
    assert b"'alpha'" in piped(noma, "compare --methods α", 1)[1]


def test_data_stays_exact(piped, encoding, tmp_path):
    assert tomllib.loads(piped(noma, "scenario --set name=α东")[0].decode())["name"] == "α东"
    (tmp_path / "mine.csv").write_text("station,user,serving,gain\nα,東,1,1e-9\n", encoding="utf-8")
    solve = "solve mine.csv --max-power-dbm 40 --noise-dbm -100 --min-rate 1 --format"
    assert json.loads(piped(noma, f"{solve} json")[0].decode(encoding))["stations"] == ["α"]
    out, err = piped(noma, f"{solve} csv")
    [row] = csv.DictReader(io.StringIO(out.decode()))
    assert (row["station"], row["user"]) == ("α", "東")
    assert b"The output is in UTF-8" in err
