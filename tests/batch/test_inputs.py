"""Which files a command reads, what it takes them to be, and what it must not replace."""

import shutil
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

import ifml
from ifml.batch import cohort_fits, table_kind
from ifml.batch.inputs import expand_inputs
from tests.support import ROOT

EXAMPLE = ROOT / "data" / "carotid.csv"


@pytest.fixture
def visits(cli):
    """Two recordings of one name."""
    for folder in ("v1", "v2"):
        Path(folder).mkdir()
        shutil.copy(EXAMPLE, f"{folder}/p01.csv")


def test_marks_never_reach_another_recording(cli, visits):
    cli("analyze", "v1/p01.csv", "-o", "named.csv")
    with pytest.raises(ifml.IfmlError, match="does not name"):
        cli("analyze", "v2/p01.csv", "--beats", "named.csv", "-o", "t.csv")
    pd.read_csv("named.csv").drop(columns="recording").to_csv("unnamed.csv")
    with pytest.raises(ifml.IfmlError, match="which of 2 inputs"):
        cli("analyze", "v1", "v2", "--beats", "unnamed.csv", "-o", "t.csv")


def test_an_edited_table_replaces_a_manifests_marks(cli):
    cli("simulate", "-o", "sim", "--subjects", 2, "--site", "carotid", "--seconds", 10)
    cli("analyze", "sim/manifest.csv", "-o", "first.csv", "--jobs", 1)
    first = pd.read_csv("first.csv")
    first.assign(notch_s=first["notch_s"] + 0.01).to_csv("edited.csv", index=False)
    cli(
        "analyze",
        "sim/manifest.csv",
        "--beats",
        "edited.csv",
        "-o",
        "second.csv",
        "--summary",
        "s.csv",
        "--jobs",
        1,
    )
    second = pd.read_csv("second.csv")
    assert list(second) == list(first)
    assert (second["omega1_bpm"] < first["omega1_bpm"]).all()
    assert list(pd.read_csv("s.csv")["device"]) == ["tonometer", "optical"]


def test_guessed_subjects_and_an_unused_manifest_are_warned_of(cli, visits):
    Path("v1/list.csv").write_text("path,subject_id\np01.csv,a\n")
    with pytest.warns(UserWarning) as caught:
        cli("cohort", "v1", "v2", "-o", "c.parquet", "--jobs", 1)
        cli("cohort", "v1/list.csv", "-o", "c.parquet")
    for expected in ("list.csv: passed over", "count as one subject", "no subject"):
        assert any(expected in str(warning.message) for warning in caught)


def test_a_manifest_row_wins_over_a_folder_and_two_that_disagree_are_refused(cli, visits):
    Path("list.csv").write_text("path,subject,pressure,recording\nv1/p01.csv,a,120/80,first\n")
    cli("cohort", "v1", "list.csv", "-o", "c.parquet")
    row = pd.read_parquet("c.parquet").iloc[-1]
    assert list(row[["subject", "manifest_pressure", "recording"]]) == ["a", "120/80", "v1/p01.csv"]
    Path("list.csv").write_text("path,subject\nv1/p01.csv,a\nv1/p01.csv,b\n")
    with pytest.raises(ifml.IfmlError, match="rows that disagree"):
        cli("cohort", "list.csv", "-o", "c.parquet")


def test_a_recording_that_states_a_path_is_no_manifest(cli):
    Path("p.csv").write_text("Path,C:\\data\n" + EXAMPLE.read_text())
    cli("analyze", ".", "-o", "t.csv")
    assert set(pd.read_csv("t.csv")["recording"]) == {"p.csv"}


def test_a_cohorts_sparse_columns_survive(cli):
    rows = 5000
    sparse = {"flag": True, "day": date(2020, 1, 2), "count": 3, "note": "late"}
    table = pd.DataFrame(
        {
            "subject": "a",
            "device": "d",
            "fs": 10,
            "notch_s": 0.4,
            "pressure": [[0, 5, 9, 7, 4, 5, 3, 2, 1, 0]] * rows,
        }
    )
    table.assign(
        **{name: pd.Series([None] * (rows - 1) + [value], dtype=object) for name, value in sparse.items()}
    ).to_parquet("c.parquet")
    cli("analyze", "c.parquet", "-o", "t.parquet")
    assert pd.read_parquet("t.parquet").iloc[-1][list(sparse)].to_dict() == sparse


def test_other_kinds_of_file_are_not_replaced(cli):
    Path("manifest.csv").write_text("path\nmine.csv\n")
    with pytest.raises(ifml.IfmlError, match="lists other recordings"):
        cli("simulate", "-o", ".")
    with pytest.raises(ifml.IfmlError, match=r"\.onnx"):
        cli("export", "-o", "model.safetensors")


@pytest.mark.parametrize("largest_read_whole", [0, 1 << 20])
def test_a_workbook_of_results_is_no_recording(cli, monkeypatch, largest_read_whole):
    monkeypatch.setattr(table_kind, "_LARGEST_WORKBOOK_BYTES", largest_read_whole)
    shutil.copy(EXAMPLE, "p.csv")
    Path("marks.csv").write_text("Onset (ms),Notch (ms)\n100,400\n900,1200\n")
    cli("analyze", ".", "-o", "first.xlsx")
    cli("analyze", ".", "-o", "second.csv")
    assert set(pd.read_csv("second.csv")["recording"]) == {"p.csv"}


def test_a_cohort_gives_the_same_table_on_one_core_and_on_several(cli, cohort_file, monkeypatch):
    monkeypatch.setattr(cohort_fits, "_PIECE_ROWS", 50)
    for cores in (1, 3):
        cli("analyze", cohort_file, "-o", f"{cores}.parquet", "--jobs", cores)
    pd.testing.assert_frame_equal(pd.read_parquet("1.parquet"), pd.read_parquet("3.parquet"))


def test_a_manifest_with_another_title_for_its_paths_is_pointed_out(visits):
    Path("list.csv").write_text("file,subject\n" + "".join(f"{path},a\n" for path in Path().glob("v?/*.csv")))
    with pytest.warns(UserWarning, match="if it is a manifest, call their column `path`"):
        expand_inputs([Path("list.csv")], None, None, None)
