"""Marks and manifests under the titles, and in the units, that people give them."""

import pytest

from ifml.core.errors import IfmlError
from ifml.storage.edited_tables import numbers, read_sheet


@pytest.mark.parametrize(
    "lines",
    [
        ["Onset (s),Notch (s)", "1.234,1.534"],
        ["Foot time [ms],Dicrotic notch [ms]", "1234,1534"],
        ["onset_ms,notch_s", "1234,1.534"],
        ["Start (s),Notch in s", "1.234,1.534"],
        ["Onset（s）,NotchTime", "1.234,1.534"],
        ["onset_s,notch_s", "s,s", "1.234,1.534"],
        ["Onset;Notch;Comment", "(ms);(ms);", "1234,0;1534,0;fine"],
    ],
    ids=lambda lines: lines[0],
)
def test_marks(save, lines):
    sheet = read_sheet(path := save(lines))
    assert [*numbers(sheet, "onset_s", path), *numbers(sheet, "notch_s", path)] == pytest.approx(
        [1.234, 1.534]
    )


def test_a_manifest(save):
    path = save(["File path,Sampling rate (kHz),Start,Age", ",,min,years", "a.csv,0.25,2,45"])
    sheet = read_sheet(path)
    assert sheet.columns.tolist() == ["path", "fs", "start_s", "age"]
    assert [*numbers(sheet, "fs", path), *numbers(sheet, "start_s", path)] == [250, 120]


@pytest.mark.parametrize("title", ["Rate (bpm)", "Onset (years)", "Onset (s)", "Start", "End", "File path"])
def test_a_studys_own_columns_stay_as_they_are(save, title):
    assert read_sheet(save([f"path,{title}", "a.csv,7"])).to_dict("records") == [
        {"path": "a.csv", title.lower(): "7"}
    ]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["Onset (samples),Notch (samples)", "100,130"], "is in samples; give it in s"),
        (["onset_s,notch_s", "ms,ms", "100,130"], "is in s and ms"),
        (["Onset,Foot,Notch", "1,2,3"], "two columns named onset_s"),
    ],
)
def test_titles_in_doubt(save, lines, cause):
    with pytest.raises(IfmlError, match=cause):
        read_sheet(save(lines))
