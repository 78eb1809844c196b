import numpy as np
import pytest
from scipy.ndimage import grey_closing

from ifml.signals.dsp.filters import without_dips


@pytest.mark.parametrize("width", [1, 3, 7])
def test_filling_dips_is_scipys_closing(width):
    values = np.random.default_rng(0).standard_normal(200)
    inside = slice(width, -width)
    np.testing.assert_array_equal(without_dips(values, width)[inside], grey_closing(values, width)[inside])
