import io
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ifml
from ifml.storage.cohort import read_cohort
from tests.support import ROOT, start_command

EXAMPLE = ROOT / "data" / "carotid.csv"


def test_the_printed_table_is_the_librarys(cli, capsys):
    cli("analyze", EXAMPLE, "-o", "-")
    recording = ifml.read(EXAMPLE)
    printed = pd.read_csv(io.StringIO(capsys.readouterr().out)).drop(columns="recording")
    pd.testing.assert_frame_equal(printed, ifml.analyze(recording.signal, recording.fs))
    assert not list(Path().iterdir())


def test_the_line_of_a_recording_counts_doubtful_fits(cli, capsys):
    cli("analyze", EXAMPLE, "-o", "beats.csv")
    assert "fits:" not in capsys.readouterr().err
    cli("analyze", EXAMPLE, "-o", "beats.csv", "--domain", 0.5, 0.8, 0.5, 3)
    assert "fits: 18 edge" in capsys.readouterr().err


def test_report_and_summary_keep_a_hostile_name_as_text(cli):
    name = "=<img src=x>[bold]$a^$.csv"
    shutil.copy(EXAMPLE, name)
    cli("analyze", "--report", name, "-o", "beats.csv", "--summary", "summary.csv")
    html = Path("beats.html").read_text()
    assert "&lt;img src=x&gt;" in html and "<img src=x" not in html
    summary, table = pd.read_csv("summary.csv").iloc[0], pd.read_csv("beats.csv")
    assert summary["recording"] == table["recording"][0] == f"'{name}"
    assert summary["omega1_bpm_median"] == pytest.approx(table["omega1_bpm"].median())


def test_a_table_edited_in_a_spreadsheet_supplies_the_marks(cli):
    cli("analyze", EXAMPLE, "-o", "first.csv")
    first = pd.read_csv("first.csv")
    edited = first.copy()
    edited.loc[2, "notch_s"] += 0.02
    edited.loc[3, "status"] = "cough"
    edited.to_csv("edited.csv", sep=";", decimal=",", index=False, encoding="utf-8-sig")
    cli("analyze", EXAMPLE, "--beats", "edited.csv", "-o", "second.csv")
    second = pd.read_csv("second.csv")
    assert second["omega1_bpm"][2] < first["omega1_bpm"][2] - 2
    assert second["status"][3] == "cough" and np.isnan(second["omega1_bpm"][3])
    pd.testing.assert_frame_equal(second.drop([2, 3]), first.drop([2, 3]))


def test_one_bad_file_is_reported_and_the_rest_finish(cli):
    cli("simulate", "-o", "archive", "--subjects", 2, "--site", "carotid", "--seconds", 10)
    Path("archive/bad.csv").write_text("1\n2\n3\n")
    process = start_command("analyze", "archive", "-o", "beats.parquet", "--jobs", 2)
    _, errors = process.communicate()
    assert process.returncode == 1 and "Traceback" not in errors
    assert "archive/bad.csv: " in errors and "--fs" in errors and "1 of 3 inputs failed" in errors
    assert pd.read_parquet("beats.parquet")["recording"].nunique() == 2


def test_no_output_replaces_an_input(cli):
    shutil.copy(EXAMPLE, "p.csv")
    for outputs in (
        ["-o", "p.csv"],
        ["-o", "t.csv", "--summary", "./p.csv"],
        ["-o", "t.csv", "--report=p.csv"],
    ):
        for given in ("p.csv", "."):
            with pytest.raises(ifml.IfmlError, match="also an input"):
                cli("analyze", given, *outputs)
    assert Path("p.csv").read_bytes() == EXAMPLE.read_bytes()


def test_a_folder_may_hold_earlier_results(cli):
    shutil.copy(EXAMPLE, "p.csv")
    for _ in range(2):
        cli("analyze", ".", "-o", "beats.csv", "--summary", "summary.csv")
    assert set(pd.read_csv("beats.csv")["recording"]) == {"p.csv"}


def test_a_manifest_makes_a_cohort_whose_fits_are_the_recordings(cli):
    cli("simulate", "-o", "sim", "--subjects", 2, "--site", "carotid", "--seconds", 10)
    cli("cohort", "sim/manifest.csv", "-o", "cohort.parquet", "--jobs", 1)
    cohort = read_cohort("cohort.parquet")
    about = cohort.table[["subject", "device", "site"]].drop_duplicates().to_numpy().tolist()
    assert about == [["virtual-0-00000", "tonometer", "carotid"], ["virtual-0-00001", "optical", "carotid"]]
    marks = pd.concat(map(pd.read_csv, sorted(Path("sim/marks").iterdir())))
    np.testing.assert_allclose(cohort.table["notch_s"], marks["notch_s"] - marks["onset_s"])

    cli("analyze", "sim/manifest.csv", "cohort.parquet", "-o", "both.parquet", "--jobs", 1)
    both = pd.read_parquet("both.parquet")[["subject", "heart_rate_bpm", "omega1_bpm", "omega2_bpm", "c"]]
    pd.testing.assert_frame_equal(both[: len(cohort)], both[len(cohort) :].reset_index(drop=True))


def test_a_manifest_gives_each_file_its_channel_and_rate(cli, virtual):
    signal = virtual.recording.signal
    np.savetxt("a.txt", np.column_stack([signal[::-1], signal]))
    Path("list.csv").write_text("Path;Subject;Device;Channel;Rate\na.txt;007;;1;250,0\n", encoding="utf-16")
    cli("cohort", "list.csv", "-o", "cohort.parquet", "--device", "probe")
    cohort = read_cohort("cohort.parquet")
    assert cohort.table[["subject", "device"]].iloc[0].tolist() == ["007", "probe"]
    np.testing.assert_allclose(cohort.table["onset_s"], virtual.marks["onset_s"], atol=0.015)


def test_the_line_and_the_summary_lead_with_the_librarys_result(cli, capsys):
    cli("analyze", EXAMPLE, "-o", "beats.csv", "--summary", "summary.csv", "--stop", 4)
    line, summary = capsys.readouterr().err, pd.read_csv("summary.csv", keep_default_na=False).iloc[0]
    result = "omega1 {omega1_bpm:.1f} bpm (95% interval {omega1_bpm_low:.1f} to {omega1_bpm_high:.1f})"
    assert f"carotid.csv (0 to 4 s): {result.format(**summary)}" in line
    assert "rests on only" in summary["caveats"] and f"caveats: {summary['caveats']}" in line
    cli("analyze", EXAMPLE, "-o", "beats.csv", "--summary", "summary.parquet")
    recording = ifml.read(EXAMPLE)
    expected = ifml.summarize(recording.signal, recording.fs, ifml.analyze(recording.signal, recording.fs))
    summary = pd.read_parquet("summary.parquet").iloc[0]
    assert summary[list(expected)].to_dict() == pytest.approx(expected, nan_ok=True)


def test_a_recording_without_beats_gets_advice(cli, capsys):
    np.save("noise.npy", np.random.default_rng(0).normal(size=2000))
    cli("analyze", "noise.npy", "--fs", 250, "-o", "beats.csv")
    assert re.search(r"0 of \d+ beats ok.*advice: .*not an ECG", capsys.readouterr().err, re.DOTALL)


def test_fallback_leaves_no_fit_unreliable(cli):
    rows = np.random.default_rng(0).normal(size=(20, 40)).cumsum(axis=1)
    cycles = {"subject": "a", "device": "d", "fs": 40, "notch_s": 0.35, "pressure": list(rows)}
    pd.DataFrame(cycles).to_parquet("odd.parquet")
    tables = {"network": ["--method", "network"], "fallback": ["--fallback"], "exact": []}
    for name, options in tables.items():
        cli("analyze", "odd.parquet", "-o", f"{name}.csv", *options)
    network, fallback, exact = (pd.read_csv(f"{name}.csv") for name in tables)
    unreliable = network["fit_status"] == "unreliable"
    assert unreliable.any()
    pd.testing.assert_frame_equal(fallback[unreliable], exact[unreliable], rtol=1e-4)
