import numpy as np
import pytest
from numpy.testing import assert_allclose

from ifml.signals.onsets.tangent_feet import tangent_feet

ONSETS_S = 0.8 * np.arange(5)
RISE_S = 0.12
# The tangent at the middle of a raised cosine meets its floor this long after it starts.
FOOT_S = RISE_S * (1 / 2 - 1 / np.pi)


def cosine_pulses(fs, delay_s=0.0):
    phase_s = (np.arange(4 * fs) / fs - delay_s) % 0.8
    return 80 - 20 * np.cos(np.interp(phase_s, [0, RISE_S, 0.8], [0, np.pi, 2 * np.pi]))


@pytest.mark.parametrize("fs", [125, 500, 10_000])
@pytest.mark.parametrize("delay_s", [0, 0.0013, 0.2])
def test_the_tangent_meets_the_floor_where_geometry_says(fs, delay_s):
    feet_s = tangent_feet(cosine_pulses(fs, delay_s), fs, ONSETS_S)
    assert_allclose(feet_s, ONSETS_S + delay_s + FOOT_S, rtol=0, atol=0.0005)


def test_no_upstroke_gives_nan():
    signal = cosine_pulses(500)
    signal[420] = np.nan
    assert np.isnan(tangent_feet(signal, 500, [0, 0.8, 1.6, np.nan, 9])).tolist() == [0, 1, 0, 1, 1]
    assert np.isnan(tangent_feet(np.ones(500), 500, [0.1])).all()
    assert tangent_feet(signal, 500, []).shape == (0,)
