import numpy as np
import pytest

from ifml.review.page.curve import Curve, value_range


def test_an_hour_is_drawn_with_few_points_and_keeps_its_spikes_and_gaps():
    samples = np.zeros(900_000)
    samples[[1234, 899_999]] = [7, -3]
    samples[400_000:410_000] = np.nan
    time_s, values = Curve(samples, 250).points(-10, 4000, bins=1000)
    assert len(values) == 2000
    assert (np.nanmax(values), np.nanmin(values)) == (7, -3)
    assert time_s[np.isnan(values)].mean() == pytest.approx(1620, abs=4)


def test_a_short_stretch_is_drawn_sample_by_sample_at_its_own_times():
    curve = Curve(np.arange(100.0), fs=10, start_s=2, sign=-1)
    time_s, values = curve.points(3, 3.3, bins=10)
    np.testing.assert_allclose(time_s, [3, 3.1, 3.2, 3.3])
    np.testing.assert_allclose(values, [-10, -11, -12, -13])
    np.testing.assert_allclose(curve.at(np.array([3.05, 99])), [-10.5, -99])
    assert len(curve.points(50, 60, bins=10)[0]) == 0


@pytest.mark.parametrize("values", [[], [np.nan], [5.0, 5.0]])
def test_an_axis_has_a_length_whatever_the_values(values):
    low, high = value_range(np.array(values))
    assert low < high
