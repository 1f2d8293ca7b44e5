"""The examples of docs/recognition.md."""

import os
import subprocess
import sys

import pandas as pd

from emg_processing.recognition.pipeline import make_pipeline
from emg_recording import write_recording
from support.commands import emg
from support.docs import files_in, install_example
from support.muscles import as_recording, contractions, performed

PAGE = "docs/recognition.md"


def test_the_python_example(tmp_path):
    command = [sys.executable, "-c", files_in(PAGE)["example.py"]]
    lines = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True).stdout.splitlines()
    assert [lines[0].split()[:2], lines[-1].split()[:2]] == [["0.199", "rest"], ["3.999", "grasp"]]


def test_a_third_partys_feature_and_learner(tmp_path):
    options = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": install_example(PAGE, tmp_path)}}
    assert make_pipeline(str(tmp_path / "strict.yaml")).decision.min_confidence == 0.7
    samples, labels = performed(contractions(2))
    write_recording(as_recording(samples, labels), tmp_path / "a.csv")
    emg("train", "a.csv", "--target", "movement", "--preset", "mine.yaml", "--out", "model", **options)
    emg("predict", "model", "a.csv", "--out", "out.csv", **options)
    decided = pd.read_csv(tmp_path / "out.csv").query("time_s % 1 > 0.5")
    assert (decided.movement == labels[(decided.time_s * 1000).round().astype(int)]).mean() > 0.9
    assert (
        "unknown feature 'log_peak'"
        in emg("predict", "model", "a.csv", "--out", "b.csv", cwd=tmp_path, status=2).stderr
    )
