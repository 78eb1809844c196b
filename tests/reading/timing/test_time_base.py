"""The rate, gaps and resampling that a time column implies."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ifml.core.errors import IfmlError
from ifml.reading.read import read

pytestmark = pytest.mark.filterwarnings("error")


def wave(seconds):
    return 90 + 20 * np.sin(7 * seconds)


@pytest.fixture
def stamped(save):
    def write(stamps, values=None, title="time"):
        values = wave(np.arange(len(stamps)) / 100) if values is None else values
        return save([f"{title},ABP", *(f"{t},{p}" for t, p in zip(stamps, values, strict=True))])

    return write


@pytest.mark.parametrize(
    ("fs", "form", "count"),
    [
        (256, ".3f", 2000),
        (360, ".3f", 2000),
        (750, ".3f", 2000),
        (997, ".3f", 9000),
        (128, ".2f", 2000),
        (1000, ".2f", 3000),
        (1024, ".3f", 3000),
        (125, ".0f", 3060),
        (125, ".4g", 20_000),
        (62.4725, ".6f", 2000),
    ],
)
def test_rounded_stamps_give_the_true_rate_and_untouched_samples(stamped, fs, form, count):
    seconds = np.arange(count) / fs
    recording = read(stamped([format(t, form) for t in seconds], wave(seconds), "time_s"))
    assert recording.fs == fs
    assert_array_equal(recording.signal, wave(seconds))


def test_single_precision_stamps_of_a_long_recording(tmp_path):
    seconds = np.arange(2_000_000) / 1000
    np.savez(tmp_path / "a.npz", time=seconds.astype(np.float32), abp=wave(seconds))
    recording = read(tmp_path / "a.npz")
    assert recording.fs == 1000
    assert_array_equal(recording.signal, wave(seconds))


@pytest.mark.parametrize(
    ("title", "start", "step"),
    [
        ("time", 0, 0.004),
        ("TIME", -2, 0.004),
        ("time", 0, 4),
        ("Time [min]", 0, 0.004 / 60),
        ("t_us", 0, 4000),
        ("msec", 0, 4),
        ("timestamp", 1_700_000_000, 0.004),
        ("timestamp", 1_700_000_000_000, 4),
        ("timestamp", 1_700_000_000_000_000_000, 4_000_000),
    ],
)
def test_units_of_time(stamped, title, start, step):
    assert read(stamped(start + step * np.arange(500), title=title)).fs == 250


@pytest.mark.parametrize(("title", "step"), [("time", 1), ("time", 0.1), ("time", 0.004 / 60), ("sample", 1)])
def test_a_unit_in_doubt_is_asked_for(stamped, title, step):
    path = stamped(step * np.arange(500), title=title)
    with pytest.raises(IfmlError, match=r"fs= \(--fs\)"):
        read(path)
    assert read(path, fs=1000).fs == 1000


@pytest.mark.parametrize(
    "form",
    [
        "%H:%M:%S.%f",
        "%M:%S.%f",
        "%I:%M:%S.%f %p",
        "%Y-%m-%dT%H:%M:%S.%f+02:00",
        "%d/%m/%Y %H:%M:%S.%f",
        "%H:%M:%S",
        "%I:%M:%S.%f\u202f%p",
        "%Y-%m-%d\u00a0%H:%M:%S.%f",
    ],
)
def test_clocks_across_midnight(stamped, form):
    moments = pd.date_range("2024-01-31 23:59:57.3", periods=2000, freq="4ms")
    recording = read(stamped(moments.strftime(form)))
    assert recording.fs == 250
    assert_array_equal(recording.signal, wave(np.arange(2000) / 100))


@pytest.mark.parametrize("fs", [100, 250, 256, 1000])
@pytest.mark.parametrize("lost", [[700], range(500, 900), [n * n for n in range(3, 40)], [1], [1998]])
def test_lost_rows_are_gaps(stamped, fs, lost):
    seconds = np.arange(2000) / fs
    kept = ~np.isin(np.arange(2000), lost)
    recording = read(stamped(seconds[kept].round(3), wave(seconds[kept]), "time_s"))
    assert recording.fs == fs
    assert_array_equal(recording.signal, np.where(kept, wave(seconds), np.nan))


@pytest.mark.parametrize("fs", [200, 300, 600])
def test_a_coarse_clock_with_pauses(stamped, fs):
    index = np.delete(np.arange(10 * fs), np.r_[fs + 1 : 2 * fs, 4 * fs : 5 * fs + 1, 7 * fs + 2 : 8 * fs])
    recording = read(stamped((12.345 + index / fs).round(2), index))
    assert recording.fs == fs
    assert_allclose(np.flatnonzero(~np.isnan(recording.signal)), index, atol=1)


def test_uneven_time_is_resampled_but_not_across_a_pause(stamped):
    seconds = np.r_[0, np.arange(1, 900) + np.random.default_rng(0).uniform(-0.2, 0.2, 899)] / 30
    seconds = np.delete(seconds, [100, 200, *range(400, 460)])
    recording = read(stamped(1000 * seconds, wave(seconds)))
    grid = np.arange(len(recording.signal)) / recording.fs
    pause = (grid > seconds[397]) & (grid < seconds[398])
    assert recording.fs == 30
    assert_array_equal(np.isnan(recording.signal), pause)
    assert_allclose(recording.signal[~pause], wave(grid[~pause]), atol=0.15)


def test_a_dropped_camera_frame_is_bridged(stamped):
    seconds = np.delete(np.arange(600) / 30, [100, 350])
    recording = read(stamped(np.rint(1000 * seconds), wave(seconds)))
    assert_allclose(recording.signal, wave(np.arange(len(recording.signal)) / 30), atol=0.15)


def test_a_slow_channel_among_fast_ones(stamped, pulse):
    cells = ["" if index % 4 else pulse[index // 4] for index in range(2400)]
    recording = read(stamped(np.arange(2400) / 500, cells))
    assert recording.fs == 125
    assert_array_equal(recording.signal, pulse)


def test_an_untitled_column_is_time_only_with_a_warning(save, pulse):
    rows = [f"{2 * index},{value}" for index, value in enumerate(pulse)]
    with pytest.warns(UserWarning, match="milliseconds"):
        assert read(save(rows)).fs == 500
    with pytest.raises(IfmlError, match="numbers its samples"):
        read(save([",ABP", *rows]))


def test_newest_first(stamped, pulse):
    assert_array_equal(read(stamped(np.arange(600)[::-1] / 250, pulse[::-1])).signal, pulse)


@pytest.mark.parametrize(
    ("stamps", "fault"),
    [
        (np.tile(np.arange(300), 2) / 250, "goes back from 1.196 to 0"),
        (np.repeat([0, 0.1373, 7.3191], 200), "repeats"),
    ],
)
def test_time_that_makes_no_sense(stamped, pulse, stamps, fault):
    with pytest.raises(IfmlError, match=fault):
        read(stamped(stamps, pulse))
    with pytest.warns(UserWarning, match="read in order"):
        assert_array_equal(read(stamped(stamps, pulse), fs=250).signal, pulse)


def test_fs_overrides_with_a_warning(stamped):
    with pytest.warns(UserWarning, match="fs=500 overrides the file's own rate of 250 Hz"):
        assert read(stamped(np.arange(600) / 250), fs=500).fs == 500


def test_header_and_time_column_must_agree(stamped):
    with pytest.raises(IfmlError, match="100 Hz but its time column 250 Hz"):
        read(stamped(np.arange(600) / 250, title="fs = 100\ntime_s"))


def test_a_header_is_believed_before_a_guessed_unit_but_with_a_warning(stamped):
    with pytest.warns(UserWarning, match="100 Hz but its time column 250 Hz, in a unit that was guessed"):
        assert read(stamped(4 * np.arange(600), title="fs = 100\ntime")).fs == 100


@pytest.mark.parametrize("start_s", [0, -1, 86_399])
@pytest.mark.parametrize("spell", [str, lambda duration: f'"{duration.to_pytimedelta()}"'])
def test_timedeltas(stamped, pulse, start_s, spell):
    recording = read(
        stamped(list(map(spell, pd.to_timedelta(1000 * start_s + 4 * np.arange(600), "ms"))), pulse, "")
    )
    assert recording.fs == 250
    assert_array_equal(recording.signal, pulse)


@pytest.mark.parametrize(("title", "step", "bits"), [("millis", 4, 16), ("micros", 4000, 32)])
def test_a_counter_that_overflows(stamped, pulse, title, step, bits):
    recording = read(stamped(step * np.arange(-250, 350) % 2**bits, pulse, title))
    assert recording.fs == 250
    assert_array_equal(recording.signal, pulse)
