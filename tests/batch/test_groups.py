"""The comparison of groups: its statistics on made-up results, and a whole simulated study."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ifml
from ifml.analysis.result import RESULTS
from ifml.batch.groups import compare_groups, group_column
from ifml.batch.inputs import Input
from ifml.batch.jobs import Outcome


def outcomes(**groups):
    """Each group is a list of (subject, value). A value of None stands for a file that failed."""
    made = []
    for group, recordings in groups.items():
        for subject, value in recordings:
            name = f"{len(made)}.csv"
            source = Input(name, Path(name), about={"subject": subject, "arm": group})
            if value is None:
                made.append(Outcome(source, Path(), error="is empty"))
            else:
                summary = dict.fromkeys((*RESULTS, "heart_rate_bpm_median"), value) | {"ok": 9, "caveats": ""}
                made.append(Outcome(source, Path(), summary))
    return made


def difference(**groups):
    return compare_groups(outcomes(**groups), "arm").differences.iloc[0]


def interval(row):
    return row["difference_low"], row["difference_high"]


# Student's sleep data, with the intervals that R's t.test gives for them.
FIRST_DRUG = [0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0]
SECOND_DRUG = [1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4]
PAIRED_INTERVAL, WELCH_INTERVAL = (0.7001, 2.4599), (-0.2055, 3.3655)


def named(values, prefix="p"):
    return [(f"{prefix}{number}", value) for number, value in enumerate(values)]


def test_subjects_in_both_groups_are_paired_by_name_and_not_by_order():
    row = difference(first=named(FIRST_DRUG), second=named(SECOND_DRUG)[::-1])
    assert (row["group"], row["reference"], row["paired"]) == ("second", "first", True)
    assert row["difference"] == pytest.approx(1.58)
    assert interval(row) == pytest.approx(PAIRED_INTERVAL, abs=1e-4)


def test_different_subjects_get_welchs_interval():
    row = difference(first=named(FIRST_DRUG), second=named(SECOND_DRUG, "q"))
    assert not row["paired"]
    assert interval(row) == pytest.approx(WELCH_INTERVAL, abs=1e-4)


def test_repeated_recordings_of_a_subject_count_once():
    twice = [(subject, value + shift) for subject, value in named(FIRST_DRUG) for shift in (-5, 5)]
    row = difference(first=twice, second=named(SECOND_DRUG, "q"))
    assert row["reference_subjects"] == 10
    assert interval(row) == pytest.approx(WELCH_INTERVAL, abs=1e-4)


def test_a_subject_whose_other_recording_failed_is_left_out_of_the_pairs_and_counted():
    study = outcomes(first=[*named(FIRST_DRUG), ("x", 50)], second=[*named(SECOND_DRUG), ("x", None)])
    comparison = compare_groups(study, "arm")
    row = comparison.differences.iloc[0]
    assert interval(row) == pytest.approx(PAIRED_INTERVAL, abs=1e-4)
    assert row["subjects_left_out"] == 1 and comparison.left_out == study[-1:]


def test_one_subject_in_both_of_two_separate_groups_is_left_out():
    row = difference(first=[*named(FIRST_DRUG), ("x", 50)], second=[*named(SECOND_DRUG, "q"), ("x", 9)])
    assert interval(row) == pytest.approx(WELCH_INTERVAL, abs=1e-4)
    assert row["subjects_left_out"] == 1


def test_too_few_subjects_give_no_interval_and_three_groups_give_three_pairs():
    study = outcomes(a=[("p", 1.0)], b=named([2.0, 4.0], "q"), c=[("r", None)])
    table = compare_groups(study, "arm").differences.query("quantity == 'omega1_bpm'")
    assert (table["group"] + table["reference"]).tolist() == ["ba", "ca", "cb"]
    np.testing.assert_array_equal(table["difference"], [2, np.nan, np.nan])
    assert table["difference_low"].isna().all()


def test_the_column_is_checked_before_any_work():
    def sources(**groups):
        return [outcome.source for outcome in outcomes(**groups)]

    two = sources(a=[("p", 1)], b=[("q", 1)])
    assert group_column(" Arm", two) == "arm"
    with pytest.raises(ifml.IfmlError, match="further columns are subject, arm"):
        group_column("dose", two)
    with pytest.raises(ifml.IfmlError, match="names 1"):
        group_column("arm", two[:1])
    with pytest.warns(UserWarning, match="control and Control count as two groups"):
        group_column("arm", sources(control=[("p", 1)], Control=[("q", 1)]))


def test_a_simulated_study_recovers_its_known_difference(cli, capsys):
    cli("simulate", "-o", "study", "--study", "--seconds", 10)
    cli("analyze", "study/manifest.csv", "--by", "group", "-o", "beats.csv", "--jobs", 1)
    truth = pd.read_csv("study/manifest.csv").groupby("group").mean(numeric_only=True)
    found = pd.read_csv("beats-groups.csv", index_col="quantity")
    for name in ("omega1_bpm", "omega2_bpm"):
        row, true_means = found.loc[name], truth[f"true_{name}"]
        known = true_means[row["group"]] - true_means[row["reference"]]
        assert row["difference_low"] < known < row["difference_high"]
    assert found.loc["omega2_bpm", "difference_high"] < 0
    assert (
        f"stiff minus supple: omega2 {found.loc['omega2_bpm', 'difference']:+.1f}" in capsys.readouterr().err
    )


def test_two_stretches_or_channels_of_each_file_are_paired(cli, virtual):
    """Playing a recording 10% faster raises its frequencies by exactly that."""
    signal, fs = virtual.recording.signal, virtual.recording.fs
    rows = []
    for number, speed in enumerate((0.9, 1.0, 1.1)):
        time = np.arange(16 * fs)
        slow, fast = (np.interp(time * speed * gain, np.arange(len(signal)), signal) for gain in (1, 1.1))
        columns = {"both": np.where(time < 8 * fs, slow, fast), "slow": slow, "fast": fast}
        pd.DataFrame(columns).to_parquet(f"{number}.parquet")
        rows.append({"path": f"{number}.parquet", "subject": number, "fs": fs})
    files = pd.DataFrame(rows)
    rest, drug = files.assign(phase="rest", stop=8), files.assign(phase="drug", start=8)
    pd.concat([rest, drug]).assign(channel="both").to_csv("phase.csv", index=False)
    pd.concat([files.assign(channel=name) for name in ("slow", "fast")]).to_csv("channel.csv", index=False)
    for by in ("phase", "channel"):
        cli("analyze", f"{by}.csv", "--by", by, "-o", "beats.csv", "--comparison", "found.xlsx", "--jobs", 1)
        row = pd.read_excel("found.xlsx", engine="calamine").iloc[0]
        assert row["paired"] and row["group_subjects"] == 3
        assert row["difference"] == pytest.approx(0.1 * row["reference_mean"], rel=0.15)
