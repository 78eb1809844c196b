from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ifml.batch.inputs import Preparation
from ifml.batch.jobs import Options
from ifml.review.editor import Editor
from ifml.review.marks_file import assign_destinations


@pytest.fixture
def study(tmp_path, monkeypatch, virtual):
    """The working folder, with two recordings. Each also has a channel that counts the seconds."""
    monkeypatch.chdir(tmp_path)
    signal, fs = virtual.recording.signal, virtual.recording.fs
    for name, pressure in {"a.csv": signal, "b.csv": signal[round(5 * fs) :]}.items():
        time_s = np.arange(len(pressure)) / fs
        pd.DataFrame({"time_s": time_s, "pressure": pressure, "ECG": time_s % 1}).to_csv(name, index=False)
    return tmp_path


@pytest.fixture
def open_editor(study):
    """Open one of the inputs as `ifml review` would."""

    def open_input(*inputs, position=0, beats=None, channel=None, **preparation):
        paths = [Path(name) for name in inputs]
        assignments = assign_destinations(
            paths, channel, None, beats and Path(beats), Preparation(**preparation)
        )
        return Editor(assignments[position], Options("table", (20, 600), None))

    return open_input
