import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ifml.core.errors import IfmlError
from ifml.review.marks_file import ChangedOnDiskError

MARKS = Path("marks/a.csv.marks.csv")


def analyzed(cli, *arguments):
    cli("analyze", *arguments, "-o", "out/beats.parquet", "--summary", "out/summary.parquet", "--jobs", 1)
    return pd.read_parquet("out/beats.parquet"), pd.read_parquet("out/summary.parquet")


def edit_a_little(editor):
    editor.select(6)
    editor.nudge_notch(0.02)
    editor.step(1)
    editor.reject()
    foot_s = editor.marks.at[editor.selected + 2, "onset_s"]
    editor.move_foot(foot_s, foot_s - 0.004)


def test_edits_are_saved_at_once_and_are_there_on_reopening(open_editor):
    recorded = Path("a.csv").read_bytes()
    editor = open_editor("a.csv")
    assert not MARKS.parent.exists()
    edit_a_little(editor)
    pd.testing.assert_frame_equal(open_editor("a.csv").marks, editor.marks, check_exact=True)
    assert [path.name for path in MARKS.parent.iterdir()] == [MARKS.name]
    assert Path("a.csv").read_bytes() == recorded


@pytest.mark.parametrize(
    ("settings", "options"),
    [
        ({}, []),
        ({"beats": "checked"}, ["--beats", "checked"]),
        ({"beats": "mine.xlsx"}, ["--beats", "mine.xlsx"]),
        (
            {"start_s": 3, "stop_s": 15, "detrend": True, "highpass_hz": 0.1},
            ["--start", 3, "--stop", 15, "--detrend", "--highpass", 0.1],
        ),
    ],
)
def test_analyze_gives_the_editors_numbers(open_editor, cli, settings, options):
    editor = open_editor("a.csv", **settings)
    edit_a_little(editor)
    editor.take_result(editor.analysis_task()())
    table, summary = analyzed(cli, "a.csv", *options)
    for name in ("omega1_bpm", "omega2_bpm", "omega2_bpm_low", "omega2_bpm_high", "ok"):
        assert summary[name].item() == pytest.approx(editor.result.summary[name], rel=1e-9)
    assert [note for note in table["edited"] if note] == ["notch", "rejected", "end", "foot"]
    assert editor.fit_selected().omega2_bpm == pytest.approx(
        table.loc[table["edited"] == "foot", "omega2_bpm"].item()
    )
    assert editor.result.pooled.omega1_bpm == pytest.approx(summary["omega1_bpm"].item(), abs=0.05)


@pytest.mark.parametrize(
    ("settings", "options"), [({}, []), ({"start_s": 3.3, "stop_s": 15}, ["--start", 3.3, "--stop", 15])]
)
def test_opening_changes_no_number(open_editor, cli, settings, options):
    shown = open_editor("a.csv", **settings).analysis_task()().summary
    _, summary = analyzed(cli, "a.csv", *options)
    for name in ("omega1_bpm", "omega2_bpm", "omega2_bpm_low", "omega2_bpm_high", "ok"):
        assert shown[name] == pytest.approx(summary[name].item(), rel=1e-9)


def test_the_pooled_notch_goes_where_it_is_dropped(open_editor):
    editor = open_editor("a.csv")
    before = editor.analysis_task()()
    editor.move_all_notches(0.015)
    after = editor.analysis_task()()
    assert after.pooled.notch_s - before.pooled.notch_s == pytest.approx(0.015, abs=0.001)
    assert after.summary["omega1_bpm"] < before.summary["omega1_bpm"] - 1


def test_undo_and_redo_are_saved_and_show_where_the_edit_was(open_editor):
    editor = open_editor("a.csv")
    detected = editor.marks
    editor.select(10)
    row = editor.selected
    editor.remove_beat()
    editor.select(2)
    editor.undo()
    assert editor.selected == row
    pd.testing.assert_frame_equal(open_editor("a.csv").marks, detected)
    with pytest.raises(IfmlError, match="nothing to undo"):
        editor.undo()
    editor.redo()
    assert len(open_editor("a.csv").marks) == len(detected) - 1
    editor.detect_again()
    pd.testing.assert_frame_equal(editor.marks, detected)


def test_stretches_of_one_file_keep_each_others_edits(open_editor, cli):
    Path("study.csv").write_text("path,start,stop\na.csv,0,9\na.csv,10,20\n")
    for position in (0, 1):
        editor = open_editor("study.csv", position=position)
        editor.move_all_notches(0.01)
        editor.reject()
    editor.detect_again()
    saved = pd.read_csv(MARKS)
    assert (saved["status"] == "rejected").sum() == 1
    assert saved.loc[saved["edited"].notna(), "onset_s"].max() < 10
    assert saved["end_s"].max() > 18


def test_a_manifests_file_is_made_on_opening_and_read_by_analyze(open_editor, cli):
    Path("study.csv").write_text("path,subject,marks\na.csv,s1,checked/a.csv\nb.csv,s2,checked/b.csv\n")
    open_editor("study.csv", position=0)
    open_editor("study.csv", position=1).reject()
    table, _ = analyzed(cli, "study.csv")
    assert table.loc[table["status"] == "rejected", "subject"].tolist() == ["s2"]


@pytest.mark.parametrize("name", ["beats.csv", "beats.parquet", "beats.xlsx"])
def test_a_users_table_keeps_its_other_recordings_and_its_original(open_editor, cli, name):
    Path("study.csv").write_text("path,subject\na.csv,007\nb.csv,008\n")
    cli("analyze", "study.csv", "-o", name, "--jobs", 1)
    original = Path(name).read_bytes()
    before, _ = analyzed(cli, "study.csv", "--beats", name)
    editor = open_editor("study.csv", beats=name)
    edit_a_little(editor)
    editor.add_beat(editor.marks.at[12, "notch_s"] + 0.1)
    after, _ = analyzed(cli, "study.csv", "--beats", name)
    assert Path(name + ".orig").read_bytes() == original
    assert after["subject"].value_counts().to_dict() == {
        "007": len(editor.marks),
        "008": (before["subject"] == "008").sum(),
    }
    second = [table.loc[table["subject"] == "008", "omega2_bpm"].to_numpy() for table in (before, after)]
    np.testing.assert_array_equal(*second)
    readers = {
        "csv": pd.read_csv,
        "parquet": pd.read_parquet,
        "xlsx": partial(pd.read_excel, engine="calamine"),
    }
    saved = readers[name.removeprefix("beats.")](name)
    is_edited = saved["edited"].fillna("") != ""
    assert saved.loc[is_edited, "omega1_bpm"].isna().all()
    assert saved.loc[~is_edited & (saved["status"] == "ok"), "omega1_bpm"].between(50, 200).all()


def test_an_edit_stays_in_its_own_channel_of_a_table_with_two(open_editor, cli):
    recording = pd.read_csv("a.csv")
    recording.assign(later=recording["pressure"].shift(20).bfill()).to_csv("a.csv", index=False)
    Path("study.csv").write_text("path,channel\na.csv,pressure\na.csv,later\n")
    cli("analyze", "study.csv", "-o", "beats.csv", "--jobs", 1)
    before = pd.read_csv("beats.csv")
    open_editor("study.csv", beats="beats.csv", position=1).reject()
    after, _ = analyzed(cli, "study.csv", "--beats", "beats.csv")
    assert after["channel"].tolist() == before["channel"].tolist()
    assert after.loc[after["status"] == "rejected", "channel"].tolist() == ["later"]


def test_bare_marks_from_a_spreadsheet_open_with_their_notes(open_editor):
    Path("mine.csv").write_text("onset_s;notch_s;note\n2,1;2,4;second\n1,2;1,5;first\n3,0;3,3;\n")
    editor = open_editor("a.csv", beats="mine.csv")
    editor.nudge_notch(0.01)
    saved = pd.read_csv("mine.csv", keep_default_na=False)
    assert saved["notch_s"].tolist() == pytest.approx([1.51, 2.4, 3.3])
    assert saved["note"].tolist() == ["first", "second", ""]
    assert saved["status"].tolist() == ["ok", "ok", "no_end"]


def test_a_second_page_cannot_overwrite_the_first_ones_edits(open_editor):
    first, second = open_editor("a.csv"), open_editor("a.csv")
    first.reject()
    with pytest.raises(ChangedOnDiskError):
        second.nudge_notch(0.01)
    pd.testing.assert_frame_equal(open_editor("a.csv").marks, first.marks)


def test_an_edit_that_cannot_be_saved_does_not_take_effect(open_editor):
    editor = open_editor("a.csv")
    marks = editor.marks
    Path("marks").write_text("a file is in the way")
    with pytest.raises(IfmlError, match=r"cannot be written.*--beats"):
        editor.reject()
    assert editor.marks is marks


def test_a_recording_without_a_pulse_opens_and_takes_a_beat(open_editor):
    pd.DataFrame({"time_s": np.arange(500) / 100, "pressure": 80.0}).to_csv("flat.csv", index=False)
    editor = open_editor("flat.csv")
    assert editor.analysis_task()().pooled is None
    editor.add_beat(2)
    assert editor.marks["onset_s"].tolist() == [0, 2]


def test_the_keys_stop_at_the_ends_and_at_doubtful_beats(open_editor):
    editor = open_editor("a.csv")
    editor.select(10)
    row = editor.selected
    editor.nudge_notch(0.08)
    editor.select(5)
    editor.step_to_doubtful(1)
    assert editor.selected == row
    editor.step(1, extend=True)
    assert np.flatnonzero(editor.selection).tolist() == [row, row + 1]
    editor.select(99)
    with pytest.raises(IfmlError, match="no later beat"):
        editor.step(1)


@pytest.mark.parametrize(
    ("inputs", "beats", "message"),
    [
        (["a.csv"], "a.csv", "also an input"),
        (["a.csv"], "b.csv", "no column onset_s"),
        (["a.csv", "b.csv"], "new.csv", "cannot hold the marks of 2"),
        (["a.csv"], "new.ods", "must end in"),
        (["cohort.parquet"], None, "is a cohort"),
    ],
)
def test_bad_arguments_are_refused_and_nothing_is_written(open_editor, cohort_file, inputs, beats, message):
    shutil.copy(cohort_file, "cohort.parquet")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with pytest.raises(IfmlError, match=message):
        open_editor(*inputs, beats=beats)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_lone_recording_that_cannot_be_read_is_reported_before_a_page_opens(study, cli):
    with pytest.raises(IfmlError, match="radial"):
        cli("review", "a.csv", "--channel", "radial", "--no-browser")
