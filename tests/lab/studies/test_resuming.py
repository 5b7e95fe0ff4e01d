"""Resuming a results folder after a kill, a damaged file or a full disk, and one that another release began."""

import json
import pickle
import shutil
from contextlib import nullcontext

import numpy as np
import pytest

from file_limits import largest_file
from noma_lab import evaluate, evaluation_draws, load_results, sweep

HALF_WRITTEN = f".{'0f' * 16}.partial"


def test_resuming_removes_half_written_files_and_no_others(tmp_path):
    study = {"controllers": "distributed", "vary": {"min_rate": [1]}, "draws": 5, "out": tmp_path}
    sweep(**study)
    left = [tmp_path / part / HALF_WRITTEN for part in ("", "points/0", "points/0/chunks/draws")]
    others = [tmp_path / ".notes.partial", tmp_path / "another run" / HALF_WRITTEN]
    for file in left + others:
        file.parent.mkdir(exist_ok=True)
        file.touch()
    sweep(**study)
    assert [file for file in left + others if file.exists()] == others


def test_any_wrong_byte_in_a_chunk_is_harmless_or_names_the_file(tmp_path):
    right = evaluate("distributed", draws=200, out=tmp_path).to_dict()
    [chunk] = tmp_path.rglob("*.npz")
    whole, refused = chunk.read_bytes(), 0
    shape = whole.index(b"(200, 4)") + 1
    for place in (*range(60), shape, *range(len(whole) - 250, len(whole))):
        chunk.write_bytes(whole[:place] + bytes([whole[place] ^ 3]) + whole[place + 1 :])
        try:
            assert load_results(tmp_path).to_dict() == right
        except ValueError as error:
            assert f"{chunk} is damaged" in str(error)
            refused += 1
    assert refused


def test_a_limit_on_the_size_of_files_names_the_chunk_and_the_study_resumes(tmp_path):
    right = evaluate("distributed", draws=1000)["distributed"].sum_rate
    with largest_file(50_000), pytest.raises(OSError, match=r"File too large.*0000000\.npz"):
        evaluate("distributed", draws=1000, out=tmp_path)
    assert not list(tmp_path.rglob("*.partial"))
    assert evaluate("distributed", draws=1000, out=tmp_path)["distributed"].sum_rate == right


def test_another_releases_folder_of_own_code_resumes_only_if_every_stored_decision_repeats(tmp_path):
    study = {"draws": 2001, "out": tmp_path}
    right = evaluate({"mine": lambda network: [0.5, 1]}, **study)["mine"].sum_rate
    manifest = json.loads((tmp_path / "run.json").read_text())
    manifest["settings"]["controllers"] = [{"name": "mine", "sha256": "0" * 64}]
    (tmp_path / "run.json").write_text(json.dumps(manifest))
    (tmp_path / "chunks" / "draws" / "0000002.npz").unlink()
    odd = evaluation_draws("paper", draws=2001).gain[1500]  # It is in the second chunk.
    with pytest.raises(ValueError, match="mine does not decide as it did"):
        evaluate({"mine": lambda network: [0.4 if np.array_equal(network.gain, odd) else 0.5, 1]}, **study)
    assert evaluate({"mine": lambda network: [1 / 2, 1.0]}, **study)["mine"].sum_rate == right


def test_a_pickled_evaluation_keeps_its_scores_when_another_study_takes_its_folder(tmp_path):
    first = evaluate(["jspa", "distributed"], draws=20, out=tmp_path / "run")
    stored = pickle.dumps(first)
    shutil.rmtree(tmp_path / "run")
    evaluate(["jspa", "distributed"], draws=20, seed=1, out=tmp_path / "run")
    again = pickle.loads(stored)
    assert again.methods == first.methods
    assert again.ratio("distributed", "jspa") == first.ratio("distributed", "jspa")
    assert again.estimate("distributed", "share") == first.estimate("distributed", "share")
    assert again.table() == first.table()
    with pytest.raises(ValueError, match="holds a run with other settings"):
        again.per_draw("jspa")


@pytest.mark.parametrize(("lower", "resumes"), [(0.005, True), (0.02, False)])
def test_another_release_may_have_ended_a_search_anywhere_within_its_tolerance(tmp_path, lower, resumes):
    study = {"scenario": {"preset": "hex", "cells": 3, "users": 1}, "draws": 51, "out": tmp_path}
    evaluate("distributed", **study)
    manifest = json.loads((tmp_path / "run.json").read_text())
    manifest["versions"]["multicell-noma"] = "0.0.1"
    (tmp_path / "run.json").write_text(json.dumps(manifest))
    first, last = sorted(tmp_path.rglob("*.npz"))
    last.unlink()
    with np.load(first) as stored:  # The bound is about 0.01 above the value, so 0.02 puts it below the optimum.
        arrays = dict(stored) | {
            key: stored[key] - lower for key in ("reference.sum_rate", "reference.upper_bound")
        }
    np.savez(first, **arrays)
    with nullcontext() if resumes else pytest.raises(ValueError, match="gives other numbers"):
        evaluate("distributed", **study)
    assert last.exists() == resumes
