from pathlib import Path

import pytest

from ifml.batch.marks_folder import marks_path, saved_marks


def test_the_folder_mirrors_the_study_however_paths_are_written(tmp_path, monkeypatch):
    (tmp_path / "visit1").mkdir()
    expected = tmp_path / "marks/visit1/p01.edf.marks.csv"
    assert marks_path(tmp_path / "marks", tmp_path / "visit1/p01.edf", None) == expected
    monkeypatch.chdir(tmp_path / "visit1")
    assert marks_path(Path("../marks"), Path("p01.edf"), None).resolve() == expected


def test_no_two_recordings_or_channels_share_a_file_and_all_stay_inside(tmp_path):
    folder = tmp_path / "study/marks"
    names = ["study/a/p.csv", "study/b/p.csv", "study/a/p.edf", "a/p.csv"]
    paths = {
        marks_path(folder, tmp_path / name, channel).resolve()
        for name in names
        for channel in (None, "ABP", "../../AO")
    }
    assert len(paths) == 12
    assert all(path.is_relative_to(folder) for path in paths)


def test_marks_of_another_channel_are_not_used_silently(tmp_path):
    folder, recording = tmp_path / "marks", tmp_path / "p[1].csv"
    assert saved_marks(folder, recording, None) is None
    folder.mkdir()
    marks_path(folder, recording, "ABP").touch()
    assert saved_marks(folder, recording, "abp") == folder / "p[1].csv.abp.marks.csv"
    with pytest.warns(UserWarning, match="another --channel"):
        assert saved_marks(folder, recording, None) is None
