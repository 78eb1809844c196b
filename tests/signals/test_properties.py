import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from ifml import IfmlError, find_beats
from tests.signals.pulses import steady

STATUSES = {"ok", "gap", "flat", "clipped", "flush", "noise", "irregular", "assisted", "no_notch"}

recordings = st.builds(
    lambda bpm, samples_a_beat, **options: steady(bpm, fs=samples_a_beat * bpm / 60, **options),
    bpm=st.floats(25, 550),
    samples_a_beat=st.floats(60, 600),
    beats=st.integers(4, 40),
    shape=st.sampled_from(["minimum", "inflection"]),
    noise=st.floats(0.001, 0.01),
    seed=st.integers(0, 1000),
)
damages = st.lists(st.tuples(st.floats(0, 1), st.floats(0, 0.3), st.floats()), max_size=5)


def checked_beats(signal, fs):
    """Find the beats, and assert what holds for any signal at all."""
    before = signal.copy()
    beats = find_beats(signal, fs)
    np.testing.assert_array_equal(signal, before)
    assert list(beats) == ["onset_s", "notch_s", "end_s", "status", "notch_kind", "inverted"]
    assert set(beats.status) <= STATUSES
    assert beats.inverted.nunique() == 1
    assert beats.onset_s.iloc[0] >= 0
    assert beats.end_s.iloc[-1] <= (len(signal) - 1) / fs
    assert (beats.onset_s <= beats.end_s).all()
    assert beats.onset_s[1:].tolist() == beats.end_s[:-1].tolist()
    assert beats.notch_s.isna().equals(beats.notch_kind == "none")
    for beat in beats[beats.status == "ok"].itertuples():
        assert beat.onset_s < beat.notch_s < beat.end_s
        assert np.isfinite(signal[round(beat.onset_s * fs) : round(beat.end_s * fs) + 1]).all()
    return beats


@pytest.mark.filterwarnings("error")
@given(arrays(np.float64, st.integers(1, 600)), st.floats(1e-3, 1e7))
def test_any_samples_at_any_rate_give_a_table(signal, fs):
    checked_beats(signal, fs)


@pytest.mark.filterwarnings("error")
@given(recordings, damages)
def test_any_damage_gives_a_table(truth, damages):
    signal = truth.signal.copy()
    for start, length, value in damages:
        signal[int(start * len(signal)) :][: 1 + int(length * len(signal))] = value
    checked_beats(signal, truth.fs)


@given(recordings)
def test_every_beat_of_a_clean_recording_is_found(truth):
    beats = checked_beats(truth.signal, truth.fs)
    assert beats.status.tolist() == ["ok"] * len(truth.notches_s)
    assert np.abs(beats.onset_s - truth.feet_s[:-1]).max() < 0.02 * truth.feet_s[1]
    assert np.abs(beats.notch_s - truth.notches_s).max() < 0.03 * truth.feet_s[1]


@given(recordings, st.integers(-200, 200), st.floats(-1e5, 1e5), st.booleans())
def test_gain_offset_and_polarity_change_nothing(truth, decades, offset, turned):
    gain = (-1 if turned else 1) * 10.0**decades
    expected = find_beats(truth.signal, truth.fs).assign(inverted=turned)
    pd.testing.assert_frame_equal(find_beats(gain * (truth.signal + offset), truth.fs), expected, atol=1e-6)


@pytest.mark.parametrize(
    "convert", [list, pd.Series, np.float32, np.int16, np.uint8, lambda x: x.repeat(2)[::2]]
)
def test_any_container_of_numbers_will_do(convert):
    signal = np.round(2 * steady().signal)
    pd.testing.assert_frame_equal(find_beats(convert(signal), 250), find_beats(signal, 250))


@pytest.mark.parametrize(
    ("argument", "values"),
    [
        ("signal", [[], 1.0, np.ones((2, 50)), ["high", "low"], [1j, 2j], [[1], [1, 2]]]),
        ("fs", [0, -250, np.nan, np.inf, None, "250"]),
        ("heart_rate_bpm", [(100, 50), (0, 100), (20, np.inf), 60, (1, 2, 3)]),
        ("invert", ["auto"]),
    ],
)
def test_a_bad_argument_is_named(argument, values):
    for value in values:
        with pytest.raises(IfmlError, match=f"^{argument} "):
            find_beats(**{"signal": np.ones(50), "fs": 250, argument: value})
