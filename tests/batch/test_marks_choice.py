"""Whose marks a recording is analysed with."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ifml
from tests.support import ROOT

SAVED = Path("study/marks/p.csv.marks.csv")


@pytest.fixture
def ejection_s(cli):
    """A study in which ifml review has saved marks. Gives the ejection time that a command then finds."""
    SAVED.parent.mkdir(parents=True)
    shutil.copy(ROOT / "data" / "carotid.csv", "study/p.csv")
    for path, notch_s in ((SAVED, 1.2), ("other.csv", 1.4)):
        pd.DataFrame({"onset_s": [1.0], "notch_s": notch_s, "end_s": 1.9, "edited": "notch"}).to_csv(path)

    def run(*options):
        cli("analyze", "study", "-o", "t.csv", *options)
        return pd.read_csv("t.csv")["ejection_time_s"].median()

    return run


def test_saved_edits_are_used_and_named_unless_they_are_refused(ejection_s, capsys):
    assert ejection_s() == pytest.approx(0.2)
    assert f"marks from {SAVED} (1 edited)" in capsys.readouterr().err
    assert ejection_s("--beats", "study/marks") == pytest.approx(0.2)
    assert ejection_s("--ignore-marks") > 0.25


def test_edits_that_other_marks_replace_are_warned_of(ejection_s):
    with pytest.warns(UserWarning, match="the edits in .* are not used"):
        assert ejection_s("--beats", "other.csv") == pytest.approx(0.4)


def test_a_folder_without_their_marks_is_refused(ejection_s):
    Path("empty").mkdir()
    with pytest.raises(ifml.IfmlError, match="holds no marks"):
        ejection_s("--beats", "empty")


@pytest.mark.parametrize("parts", [["channel", "ABP", "ART"], ["channel,stop", "ABP,", "ABP,8"]])
def test_each_channel_or_stretch_of_a_file_takes_its_own_rows_of_an_edited_table(cli, virtual, parts):
    signal = virtual.recording.signal
    pd.DataFrame({"ABP": signal, "ART": np.roll(signal, 20)}).to_parquet("p.parquet")
    Path("list.csv").write_text("path,{}\np.parquet,{}\np.parquet,{}\n".format(*parts))
    command = "analyze", "list.csv", "--fs", virtual.recording.fs, "--jobs", 1
    cli(*command, "-o", "first.csv")
    edited = pd.read_csv("first.csv", dtype=str)
    typed_in = edited.index[[2, -2]]
    edited.loc[typed_in, edited.columns.difference(["onset_s", "notch_s", "end_s"])] = None
    edited.to_csv("edited.csv", index=False)
    cli(*command, "--beats", "edited.csv", "-o", "second.csv")
    first, second = (pd.read_csv(name).drop(columns="notch_kind") for name in ("first.csv", "second.csv"))
    pd.testing.assert_frame_equal(second, first)
