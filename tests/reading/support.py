"""What the tests of several formats share."""

import numpy as np
from numpy.testing import assert_allclose

TIME = np.arange(600) / 250
ECG = np.cos(40 * TIME)


def check(recording, signal, fs=250, atol=0, named=None):
    assert recording.fs == fs
    assert recording.signal.dtype == np.float64
    assert_allclose(recording.signal, signal, atol=atol, rtol=1e-12)
    assert named in (None, (recording.channel, recording.unit))


def with_gap(signal, value=np.nan, rows=slice(200, 230)):
    changed = np.array(signal, float if isinstance(value, float) else object)
    changed[rows] = value
    return changed


def rows(pulse, form="{t:.3f},{p}"):
    return [form.format(t=index / 250, ms=4 * index, i=index, p=value) for index, value in enumerate(pulse)]


def commas(lines):
    return [line.replace(".", ",") for line in lines]
