import numpy as np
import pandas as pd
import pytest
import wfdb
from scipy.ndimage import uniform_filter1d

from ifml import find_beats
from scripts import bench_beats


@pytest.fixture(scope="module")
def records(test_data):
    return bench_beats.scored_records(test_data)


def channel_beats(path, channel):
    record = wfdb.rdrecord(str(path), channel_names=[channel])
    return find_beats(record.p_signal[:, 0], record.fs)


def test_icu_beats_are_found_and_ok(records):
    assert bench_beats.pooled_f1(bench_beats.ifml_onsets, records) >= 0.997
    assert bench_beats.time_by_status(records)["ok"] >= 0.9


def test_next_to_no_row_of_an_ecg_is_ok(test_data):
    assert bench_beats.ok_rows(bench_beats.icu_leads(test_data)[::4]) < 0.005


def test_most_beats_of_every_animal_and_volunteer_are_ok(test_data):
    shares = bench_beats.measured_ok_shares(test_data)
    assert shares[["pig-ucr", "volunteers", "sphygmocor-radial", "pig-treadmill", "mouse"]].min() >= 0.6


@pytest.mark.parametrize("name", ["s01855ry", "s04802ry"])
def test_a_measured_balloon_pump_is_named(test_data, name):
    pressure = pd.read_parquet(test_data / f"measured/icu-125hz/{name}.parquet").pressure
    status = find_beats(pressure, 125).status
    assert "ok" not in set(status)
    assert status.mode()[0] == "assisted"


@pytest.mark.parametrize(
    ("name", "ok"),
    [("bigeminy", 0), ("balloon_pump", 0), ("physiocal", 29), ("one_outlier", 21), ("mouse_720bpm", 71)],
)
def test_known_faults_leave_the_right_number_of_ok_beats(test_data, name, ok):
    time_s, pressure = pd.read_csv(test_data / f"faults/{name}.csv").to_numpy().T
    beats = find_beats(pressure, (len(time_s) - 1) / np.ptp(time_s))
    assert (beats.status == "ok").sum() == ok
    assert not beats.inverted.any()


def test_no_arterial_line_is_turned_over(records):
    assert not any(find_beats(record.signal, record.fs).inverted.any() for record in records)


@pytest.mark.parametrize("site", bench_beats.SITES)
@pytest.mark.parametrize(("fs", "noise", "share"), [(500, 0, 0.98), (125, 0.01, 0.95)])
def test_marks_on_simulated_subjects(test_data, site, fs, noise, share):
    subjects = pd.read_parquet(test_data / "pwdb-sites.parquet")
    scores = bench_beats.score_marks(subjects[subjects.site == site], fs, noise)
    assert scores["feet within 20 ms"] >= 0.99
    assert 0 <= scores["median notch lag, ms"] <= 25
    assert scores["within 10 ms of it"] >= share


def test_the_carotid_notch_follows_the_second_heart_sound(test_data):
    sound, _, carotid = np.loadtxt(test_data / "recordings/carotid/pec1.dat").T
    loudness = uniform_filter1d(sound**2, 20)
    beats = find_beats(carotid, 1000).query("status in ('ok', 'clipped')")
    notches = (1000 * beats.notch_s.dropna()).round().astype(int)
    lags_ms = np.array([100 - np.argmax(loudness[notch - 100 : notch + 100]) for notch in notches])
    assert len(lags_ms) >= 20
    assert ((lags_ms >= 0) & (lags_ms <= 40)).all()


def test_camera_intervals_match_a_chest_strap(test_data):
    frames = pd.read_csv(test_data / "recordings/phone/subject_06.csv")
    beats = find_beats(np.interp(np.arange(0, frames.time.iloc[-1], 1000 / 30), frames.time, frames.R), 30)
    periods_ms = 1000 * (beats.end_s - beats.onset_s).to_numpy()[5:-5]
    strap_ms = np.loadtxt(test_data / "recordings/phone/subject_06_rr.txt")
    alignments = np.lib.stride_tricks.sliding_window_view(strap_ms, len(periods_ms))
    assert beats.inverted.all()
    assert np.abs(alignments - periods_ms).mean(axis=1).min() < 10


@pytest.mark.parametrize(
    ("name", "channel"), [("3234460_0018", "ABP"), ("a109l", "II"), ("3975656_0013", "II")]
)
def test_channels_without_a_pulse_have_no_ok_beats(test_data, name, channel):
    assert "ok" not in set(channel_beats(test_data / "recordings/wfdb" / name, channel).status)


def test_a_line_that_is_flushed_and_zeroed(test_data):
    beats = channel_beats(test_data / "recordings/wfdb/3975656_0013", "ABP")
    status_at = dict(
        zip([15, 21, 60, 140], beats.status[beats.end_s.searchsorted([15, 21, 60, 140])], strict=True)
    )
    assert status_at == {15: "flat", 21: "flush", 60: "ok", 140: "flat"}


@pytest.mark.parametrize(("name", "start_s", "stop_s"), [("a807l", 15, 120), ("t209l", 0, 60)])
def test_the_even_steps_of_a_drifting_dead_line_are_no_beats(test_data, name, start_s, stop_s):
    beats = channel_beats(test_data / "recordings/icu" / name, "ABP")
    assert "ok" not in set(beats.status[beats.onset_s.between(start_s, stop_s)])


def test_the_notch_keeps_its_distance_from_measured_valve_closure(test_data):
    lags = bench_beats.closure_lags(test_data).groupby("set").lag_ms
    assert lags.ngroups == 5
    assert lags.mean().between(-10, 45).all()
    assert (lags.std() < 10).all()
