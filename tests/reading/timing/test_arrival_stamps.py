"""Stamps that say when samples arrived describe even sampling, with gaps only where samples were lost."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ifml.core.errors import IfmlError
from ifml.reading.read import read

pytestmark = pytest.mark.filterwarnings("error")
WINDOWS_TICK_S = 1 / 64


def pressure(seconds):
    return np.round(90 + 20 * np.sin(7 * seconds) + 6 * np.sin(23 * seconds), 2)


def packet_start(seconds, size):
    return seconds[np.arange(len(seconds)) // size * size]


def per_packet(seconds, size, longest_s):
    return np.random.default_rng(0).uniform(0, longest_s, len(seconds)).repeat(size)[: len(seconds)]


def with_stalls(seconds):
    """The computer is busy for 0.2 s in every 4, and then catches up."""
    waited = (seconds - 1) % 4
    return np.where(waited < 0.2, seconds - 0.99 * waited + 0.198, seconds)


CLOCKS = {
    "bursts": lambda t, n: packet_start(t, n) + per_packet(t, n, 0.004) + np.arange(len(t)) % n * 2e-4,
    "one per packet": packet_start,
    "late packets": lambda t, n: packet_start(t, n) + per_packet(t, n, 0.008),
    "first row only": lambda t, n: np.where(np.arange(len(t)) % n, np.nan, t),
    "counted from arrival": lambda t, n: t + per_packet(t, n, 0.006),
    "Windows": lambda t, n: (t + 0.3) // WINDOWS_TICK_S * WINDOWS_TICK_S,
    "Windows packets": lambda t, n: packet_start(t, n) // WINDOWS_TICK_S * WINDOWS_TICK_S,
    "Bluetooth": lambda t, n: np.ceil(packet_start(t, n) / 0.03 + 0.1) * 0.03,
    "tenths": lambda t, n: np.round(t + 0.33, 1),
    "whole seconds": lambda t, n: np.floor(t + 0.4),
    "stalls": lambda t, n: with_stalls(t),
}


@pytest.fixture
def stamped(tmp_path):
    def write(stamps, values):
        np.savez(tmp_path / "a.npz", time_s=np.round(stamps, 6), abp=values)
        return tmp_path / "a.npz"

    return write


@pytest.mark.parametrize(("fs", "size"), [(125, 32), (250, 5), (256, 16), (1000, 25)])
@pytest.mark.parametrize("clock", CLOCKS)
def test_no_gap_is_invented(stamped, clock, fs, size):
    seconds = np.arange(20 * fs) / fs
    path = stamped(CLOCKS[clock](seconds, size), pressure(seconds))
    for recording in (read(path), read(path, fs=fs)):
        assert recording.fs == pytest.approx(fs, rel=1e-4)
        assert_array_equal(recording.signal, pressure(seconds))


@pytest.mark.parametrize("lost", [50, 500])
@pytest.mark.parametrize("clock", CLOCKS)
def test_lost_packets_are_a_gap_in_their_place(stamped, clock, lost):
    seconds = np.arange(5000) / 250
    kept = np.delete(np.arange(5000), np.s_[2520 : 2520 + lost])
    recording = read(stamped(CLOCKS[clock](seconds, 10)[kept], pressure(seconds)[kept]))
    present = np.flatnonzero(~np.isnan(recording.signal))
    assert recording.fs == pytest.approx(250, rel=1e-4)
    assert_array_equal(recording.signal[present], pressure(seconds)[kept])
    assert_allclose(present, kept, atol=3)


@pytest.mark.parametrize("clock", ["bursts", "one per packet", "late packets"])
def test_frequent_losses_do_not_lower_the_rate(stamped, clock):
    seconds = np.arange(10_000) / 250
    kept = (np.arange(400) % 13 != 6).repeat(25)
    recording = read(stamped(CLOCKS[clock](seconds, 25)[kept], pressure(seconds)[kept]))
    assert recording.fs == 250
    assert np.count_nonzero(np.diff(np.isnan(recording.signal))) == np.count_nonzero(np.diff(kept))


def test_losses_that_a_coarse_clock_hides_are_warned_of(stamped):
    seconds = np.delete(np.arange(5000), np.s_[::17]) / 250
    with pytest.warns(UserWarning, match=r"unusual rate of 235\.?\d* Hz"):
        read(stamped(np.floor(seconds), pressure(seconds)))


def test_stamps_that_are_truly_uneven_are_believed(stamped):
    seconds = np.cumsum(np.tile([0.002, 0.002, 0.008], 1500))
    recording = read(stamped(seconds, pressure(seconds)))
    grid = seconds[0] + np.arange(len(recording.signal)) / recording.fs
    present = ~np.isnan(recording.signal)
    assert_allclose(recording.signal[present], pressure(grid)[present], atol=0.05)


def test_signals_that_share_a_column_are_no_packets(stamped):
    seconds = np.arange(2000) / 250
    values = np.column_stack([pressure(seconds), np.cos(40 * seconds)]).ravel()
    with pytest.raises(IfmlError, match="several signals in one column"):
        read(stamped(seconds.repeat(2), values))
