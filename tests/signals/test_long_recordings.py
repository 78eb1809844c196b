import tracemalloc

import numpy as np
import pandas as pd
import pytest

from ifml import find_beats
from ifml.signals.onsets import spans
from tests.signals.pulses import pulses, steady


@pytest.mark.parametrize("piece_samples", [1000, 7001])
def test_pieces_give_the_beats_of_the_whole(monkeypatch, piece_samples):
    rng = np.random.default_rng(0)
    truth = pulses(rng.uniform(0.6, 1.0, 400), noise=0.01)
    truth.signal[truth.during(40, 61)] = np.nan
    truth.signal[truth.during(100, 130)] = 0
    truth.signal[truth.during(200, 210)] += rng.normal(0, 50, 2500)
    assert len(truth.signal) < spans.PIECE_SAMPLES
    whole = find_beats(truth.signal, truth.fs)
    monkeypatch.setattr(spans, "PIECE_SAMPLES", piece_samples)
    pd.testing.assert_frame_equal(find_beats(truth.signal, truth.fs), whole, rtol=0, atol=1e-8)


def test_six_hours_lose_no_beat_and_need_less_memory_than_a_copy():
    minute = steady(75, 75).signal[:-1]
    signal = np.tile(minute, 6 * 60)
    find_beats(minute, 250)  # so that compiling is not counted
    tracemalloc.start()
    beats = find_beats(signal, 250)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < signal.nbytes
    assert beats.status.tolist() == ["ok"] * (75 * 6 * 60)
