import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ifml.core.errors import IfmlError
from ifml.review import edits
from ifml.review.doubtful import reasons_to_check

DURATION_S = 12.0


def regular_marks(feet_s=range(1, 12), **columns):
    feet_s = np.array(feet_s, float)
    times = {"onset_s": feet_s[:-1], "notch_s": feet_s[:-1] + 0.3, "end_s": feet_s[1:]}
    usual = {"status": "ok", "notch_kind": "minimum", "inverted": False}
    return edits.editable(pd.DataFrame(times | usual | columns), DURATION_S)


def rows(marks, *numbers):
    return marks.index.isin(numbers)


def test_a_moved_foot_also_ends_the_beat_before():
    marks = regular_marks()
    moved = edits.move_foot(marks, 3, 2.95, DURATION_S)
    assert (moved.at[1, "end_s"], moved.at[2, "onset_s"]) == (2.95, 2.95)
    assert moved["edited"].tolist()[:4] == ["", "end", "foot", ""]
    pd.testing.assert_frame_equal(marks, regular_marks())


def test_a_foot_that_crosses_unmarked_signal_ends_the_beat_that_it_enters():
    moved = edits.move_foot(regular_marks().drop(index=2).reset_index(drop=True), 4, 2.9, DURATION_S)
    assert (moved.at[1, "end_s"], moved.at[2, "onset_s"]) == (2.9, 2.9)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda marks: edits.move_foot(marks, 3, 3.4, DURATION_S), "cannot pass"),
        (lambda marks: edits.move_foot(marks, 3, 2.2, DURATION_S), "cannot pass"),
        (lambda marks: edits.move_foot(marks, 3, 0.5, DURATION_S), "cannot pass"),
        (lambda marks: edits.move_foot(marks, 1, -0.1, DURATION_S), "within the recording"),
        (lambda marks: edits.move_foot(marks, 3.5, 3.6, DURATION_S), "no foot at"),
        (lambda marks: edits.move_notch(marks, 0, 2.1), "must lie between"),
        (lambda marks: edits.move_all_notches(marks, rows(marks, 4), -0.4), "beat at 5.00 s"),
        (lambda marks: edits.add_beat(marks, 3, DURATION_S), "already"),
        (lambda marks: edits.remove_beat(marks[:1], 0), "only beat"),
        (lambda marks: edits.accept(marks.assign(notch_s=np.nan), rows(marks, 1)), "needs a notch"),
    ],
)
def test_impossible_edits_are_refused(edit, message):
    with pytest.raises(IfmlError, match=message):
        edit(regular_marks())


def test_a_missed_beat_is_added_and_used_only_once_it_has_a_notch():
    marks = regular_marks([1, 2, 3, 5, 6, 7], status=["ok", "ok", "irregular", "ok", "ok"])
    added = edits.add_beat(marks, 4, DURATION_S)
    assert added.loc[2:3, ["onset_s", "end_s", "status", "edited"]].to_numpy().tolist() == [
        [3, 4, "ok", "end"],
        [4, 5, "no_notch", "added"],
    ]
    assert edits.suggested_notch(added, 3) == pytest.approx(4.3)
    placed = edits.move_notch(added, 3, 4.31).loc[3]
    assert placed[["status", "notch_kind", "edited"]].tolist() == ["ok", "given", "added notch"]


def test_a_beat_can_be_added_where_nothing_is_marked():
    added = edits.add_beat(regular_marks([1, 2, 3]), 4, DURATION_S)
    assert added.loc[2:, ["onset_s", "end_s", "status"]].to_numpy().tolist() == [
        [3, 4, "no_notch"],
        [4, DURATION_S, "irregular"],
    ]


def test_removing_a_false_foot_restores_the_beat_but_a_true_one_leaves_no_usable_double_beat():
    split = edits.add_beat(regular_marks(), 3.5, DURATION_S)
    assert split.loc[2:3, "status"].tolist() == ["irregular", "irregular"]
    restored = edits.remove_beat(split, 3)
    pd.testing.assert_frame_equal(restored.drop(columns="edited"), regular_marks().drop(columns="edited"))
    assert edits.remove_beat(restored, 6).loc[5, ["end_s", "status"]].tolist() == [8, "irregular"]


def test_a_bad_signal_stays_bad_whatever_its_marks_until_it_is_accepted():
    marks = regular_marks([1, 2, 2.6, 3, 4], status=["ok", "ok", "clipped", "ok"])
    joined = edits.move_notch(edits.remove_beat(marks, 2), 1, 2.31)
    assert joined.at[1, "status"] == "clipped"
    assert edits.accept(joined, rows(joined, 1)).at[1, "status"] == "ok"


def test_the_last_verdict_on_a_stretch_stands():
    marks = regular_marks()
    marks.loc[3, ["notch_s", "status"]] = [np.nan, "no_notch"]
    accepted = edits.accept(edits.reject(marks, rows(marks, 1, 2, 3)), rows(marks, 2, 3))
    assert accepted.loc[1:3, "status"].tolist() == ["rejected", "ok", "rejected"]
    assert accepted.loc[1:3, "edited"].tolist() == ["rejected", "accepted", "rejected"]


def test_all_notches_move_together_but_for_an_unusable_beat_without_room():
    marks = regular_marks([1, 2, 2.31, 3, 4], status=["ok", "irregular", "ok", "ok"])
    moved = edits.move_all_notches(marks, rows(marks, 0, 1, 2), 0.02)
    np.testing.assert_allclose(moved["notch_s"] - marks["notch_s"], [0.02, 0, 0.02, 0])
    assert moved["edited"].tolist() == ["shifted", "", "shifted", ""]


TIMES = st.floats(-1, DURATION_S + 1)


@given(
    st.lists(
        st.tuples(st.sampled_from(["foot", "notch", "add", "remove", "accept"]), TIMES, TIMES), max_size=6
    )
)
def test_no_run_of_edits_makes_beats_overlap_or_a_usable_beat_disordered(steps):
    marks = regular_marks()
    for kind, at_s, to_s in steps:
        row = edits.row_at(marks, at_s) or 0
        edit, *arguments = {
            "foot": (edits.move_foot, marks.at[row, "onset_s"], to_s, DURATION_S),
            "notch": (edits.move_notch, row, at_s),
            "add": (edits.add_beat, at_s, DURATION_S),
            "remove": (edits.remove_beat, row),
            "accept": (edits.accept, rows(marks, row)),
        }[kind]
        try:
            marks = edit(marks, *arguments)
        except IfmlError:
            continue
        assert (np.diff(marks[["onset_s", "end_s"]].to_numpy().ravel()) >= 0).all()
        assert (np.diff(marks.loc[marks["status"] == "ok", ["onset_s", "notch_s", "end_s"]]) > 0).all()


def test_doubtful_beats_are_those_that_the_user_has_not_ruled_on():
    marks = edits.move_notch(regular_marks(), 1, 2.4)
    marks.loc[[3, 4], "status"] = ["noise", "rejected"]
    table = marks.assign(fit_status=np.where(marks.index == 6, "edge", "ok"))
    reasons = reasons_to_check(marks, table)
    assert np.flatnonzero(reasons != "").tolist() == [1, 3, 6]
    assert "notch" in reasons[1]
    assert "edge" in reasons[6]
    assert not any(reasons_to_check(edits.accept(marks, rows(marks, 1, 3, 6)), table))
