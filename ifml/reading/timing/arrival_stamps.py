"""Even sampling behind stamps that say when samples arrived, not when they were taken.

A device samples evenly but delivers in packets, and the computer stamps them late, in bursts or by a coarse
clock. A delay passes, because later packets arrive on time again. A loss makes every later packet late. So
the gaps are where the least lateness of the packets still to come jumps up.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import minimum_filter1d

from ifml.core.arrays import Floats, Ints
from ifml.reading.file_errors import defer_warning
from ifml.reading.timing.time_stamps import Spacing

LONGEST_PACKET_S = 2.5  # stretches that come less often than this were recorded apart
FEWEST_PACKETS = 5  # fewer show no pattern
_CLOCK_ERROR_S = 0.025  # a Windows clock ticks every 15.6 ms, so less lateness than this proves no loss
_FEWEST_PACKETS_AHEAD = 8  # over which a delay must last to be a loss
_JITTER_MARGIN = 1.5  # a loss must exceed the usual delay by this factor
_CLOCK_DRIFT = 1e-3  # the most by which a device's clock and a computer's wander apart
_MOST_PACKETS_LOST = 0.25  # as a share; more means that one rate does not describe the file
_FITTING_ROUNDS = 3  # the rate places the gaps, and the gaps refine the rate
_WINDOW_ROWS = 4096  # holds at least one packet, even at 2 kHz
_PROBES = 16  # windows in which the signal is examined, spread over the file
_SLOPE_REACH = 4  # samples on each side; their slope shares no noise with the nearest three
_STANDARD_ERRORS = 3  # of evidence that overturns what the stamps suggest


@dataclass(frozen=True)
class _Fit:
    """One line through each run of packets, all with the same slope."""

    step: float
    run_starts: Ints  # as numbers of packets
    lateness: Floats  # of each packet, against even sampling from row 0


def mean_step(stamps: Floats) -> float:
    """The time per row, averaged over whole packets and unaffected by a few long pauses."""
    window = max(min(len(stamps) // FEWEST_PACKETS, _WINDOW_ROWS), 1)
    return float(np.median(np.diff(stamps[::window]))) / window


def come_in_bursts(stamps: Floats) -> bool:
    """Whether a good part of the rows follow each other much faster than the average."""
    rows = _probed_rows(len(stamps))
    return bool(np.mean(stamps[rows + 1] - stamps[rows] < 0.6 * mean_step(stamps)) > 0.3)


def are_arrival_times(values: Floats, stamps: Floats, as_stamped: Spacing | None, presumed: bool) -> bool:
    """Ask the signal, which is smooth in true time. Without clear evidence the answer is `presumed`.

    A sample that was taken nearer in time to one neighbour lies nearer to it in value too. The share of that
    pull which the signal shows is 1 if the stamps are true, and 0 if the samples were taken evenly.
    """
    rows = _probed_rows(len(stamps))
    if as_stamped and as_stamped.run_times is not None and not as_stamped.is_coarse:
        # Within even runs the stamps are only rounded, which the signal would not show either.
        beside_gaps = np.union1d(as_stamped.run_starts - 1, as_stamped.run_starts)
        rows = beside_gaps[(beside_gaps >= _SLOPE_REACH) & (beside_gaps < len(stamps) - _SLOPE_REACH)]
    before, after = values[rows - 1], values[rows + 1]
    off_centre = (stamps[rows] - stamps[rows - 1]) / (stamps[rows + 1] - stamps[rows - 1]) - 0.5
    expected, observed = off_centre * (after - before), values[rows] - (before + after) / 2
    weight = off_centre * np.sign(values[rows + _SLOPE_REACH] - values[rows - _SLOPE_REACH])
    telling = np.isfinite(expected + observed + weight) & (np.abs(off_centre) > 0.02) & (expected != 0)
    if np.count_nonzero(telling) < FEWEST_PACKETS:
        return presumed
    expected, observed, weight = expected[telling], observed[telling], weight[telling]
    # The jumps at a few true gaps must not outvote the rest.
    weight /= np.maximum(np.abs(expected), np.quantile(np.abs(expected), 0.8))
    pull = (weight @ observed) / (weight @ expected)
    margin = _STANDARD_ERRORS * np.linalg.norm(weight * (observed - pull * expected)) / abs(weight @ expected)
    return not pull > max(0.5, margin) if presumed else bool(1 - pull > max(0.5, margin))


def are_interleaved(values: Floats, stamps: Floats) -> bool:
    """Whether rows that share a stamp are several signals, so that each resembles the one a stamp later."""
    rows = _probed_rows(len(stamps))
    rises = np.count_nonzero(stamps[rows + 1] > stamps[rows])
    stride = round(len(rows) / max(rises, 1))
    rows = rows[rows + stride < len(values)]
    to_next_stamp, to_next_row = (np.nansum(np.abs(values[rows + lag] - values[rows])) for lag in (stride, 1))
    return bool(stride > 1 and to_next_stamp < 0.5 * to_next_row)


def arrival_spacing(stamps: Floats, unit_s: float) -> Spacing | None:
    """The even sampling that would arrive at these stamps, or None if there is none."""
    first_rows = _first_rows_of_packets(stamps)
    if len(first_rows) < FEWEST_PACKETS:
        return None
    first_rows, sizes = _whole_packets(first_rows, stamps)
    # A computer stamps a packet when its last sample is in; a device stamps the first one.
    rows = min((first_rows + sizes - 1, first_rows), key=lambda rows: _jitter(rows, stamps[rows]))
    times = stamps[rows] - stamps[0]
    step = float(np.median(np.diff(times) / np.diff(rows)))
    if not step > 0:
        return None
    packet = float(np.median(sizes)) * step
    least_loss = max(1.5 * step, min(packet / 2, _CLOCK_ERROR_S / unit_s))
    ahead = _packets_ahead(packet * unit_s)
    fit = _fit_runs(rows, times, step, ahead, least_loss)

    lengths = np.diff(fit.run_starts, append=len(rows))
    levels = np.minimum.reduceat(fit.lateness, fit.run_starts)
    delays = fit.lateness - np.repeat(levels, lengths)
    durations = times[fit.run_starts + lengths - 1] - times[fit.run_starts]
    wander = np.quantile(_least_ahead(delays, ahead), 0.9)
    allowed = least_loss + 2 * _jitter(rows, times) + _CLOCK_DRIFT * durations.max()
    if len(levels) - 1 > _MOST_PACKETS_LOST * len(rows) or not wander <= allowed:
        return None
    run_starts = np.r_[0, first_rows[fit.run_starts[1:]]]
    step_error = np.quantile(delays, 0.9) / np.linalg.norm(durations)
    run_times = stamps[0] + levels + run_starts * fit.step
    return Spacing(fit.step, float(step_error), run_starts, run_times, is_coarse=True)


def samples_lost(times_s: Floats, sizes: Ints, fs: float) -> Floats:
    """How many samples are missing before each packet, given the time of its first sample and the rate."""
    lateness = (times_s - times_s[0]) * fs - (np.cumsum(sizes) - sizes)
    if lateness[-1] < -fs - 0.01 * sizes.sum():
        defer_warning("rate", f"it has more samples than its time stamps leave room for at {fs:g} Hz")
    # Where stamps are exact, as a device's own are, even one missing sample shows.
    are_exact = np.mean(np.abs(np.diff(lateness, prepend=np.nan)) < 0.01) >= 0.5
    least_loss = 0.5 if are_exact else max(1.5, _CLOCK_ERROR_S * fs)
    ahead = _packets_ahead(float(np.median(sizes)) / fs)
    lost = _lasting_delays(lateness, ahead, least_loss)
    if not are_exact:  # too few packets follow the last ones to show a delay passing
        lost[-2:] *= lost[-2:] > np.minimum(sizes[-2:], fs) / 2
    # Each gap also makes up for the drift before it, so that what follows is at its own time.
    least, lost_so_far = _least_ahead(lateness, ahead), 0
    for packet in np.flatnonzero(lost):
        lost[packet] = max(round(least[packet] - least[0]) - lost_so_far, 1)
        lost_so_far += lost[packet]
    return lost


def _packets_ahead(packet_s: float) -> int:
    """Over how many packets a delay must last to be a loss."""
    return max(_FEWEST_PACKETS_AHEAD, round(min(LONGEST_PACKET_S / packet_s, _WINDOW_ROWS)))


def _lasting_delays(lateness: Floats, ahead: int, least_loss: float) -> Floats:
    """How much time was lost before each packet: 0 wherever its lateness is jitter, or passes."""
    least = _least_ahead(lateness, ahead)
    jumps = np.diff(least, prepend=least[0])
    usual, rare = _JITTER_MARGIN * np.quantile(lateness - least, [0.8, 0.999])
    # Near the end, few packets are left to show a delay passing.
    jitter = np.where(np.arange(len(jumps)) < len(jumps) - ahead, usual, rare)
    return np.where(jumps > np.maximum(least_loss, jitter), jumps, 0)


def _fit_runs(rows: Ints, times: Floats, step: float, ahead: int, least_loss: float) -> _Fit:
    for _ in range(_FITTING_ROUNDS):
        lateness = times - rows * step
        is_gap = _lasting_delays(lateness, ahead, least_loss) > 0
        # A packet that was sent twice makes all later ones early: a loss, if time is read backwards.
        is_repeat = _lasting_delays(lateness[::-1], ahead, least_loss)[::-1] > 0
        is_gap[ahead + 1 :] |= is_repeat[ahead:-1]
        run = np.cumsum(is_gap)
        centred = rows - (np.bincount(run, rows) / np.bincount(run))[run]
        if centred.any():
            step += float(centred @ lateness / (centred @ centred))
    return _Fit(step, np.r_[0, np.flatnonzero(is_gap)], times - rows * step)


def _whole_packets(first_rows: Ints, stamps: Floats) -> tuple[Ints, Ints]:
    """First rows and sizes, without a packet at either end that the recording's start or stop cut short."""
    sizes, waits = np.diff(first_rows, append=len(stamps)), np.diff(stamps[first_rows])
    is_cut = (sizes[[0, -1]] < np.median(sizes)) & (waits[[0, -1]] < 1.5 * np.median(waits))
    whole = slice(int(is_cut[0]), len(sizes) - int(is_cut[1]))
    return first_rows[whole], sizes[whole]


def _first_rows_of_packets(stamps: Floats) -> Ints:
    """A packet begins after a wait that is longer than the average, or where the stamps step back."""
    steps = np.diff(stamps)
    return np.r_[0, 1 + np.flatnonzero((steps > 1.01 * mean_step(stamps)) | (steps < 0))]


def _jitter(rows: Ints, times: Floats) -> float:
    """By how much the wait for a packet usually differs from the time that its samples took."""
    waits, sizes = np.diff(times), np.diff(rows)
    return float(np.quantile(np.abs(waits - sizes * np.median(waits / sizes)), 0.7))


def _least_ahead(lateness: Floats, count: int) -> Floats:
    return minimum_filter1d(lateness, count, mode="nearest", origin=-(count // 2))


def _probed_rows(count: int) -> Ints:
    """Rows in windows spread over the file, each with neighbours on both sides."""
    last = count - _SLOPE_REACH
    firsts = np.linspace(_SLOPE_REACH, max(last - _WINDOW_ROWS, _SLOPE_REACH), _PROBES).astype(int)
    rows = np.unique(firsts[:, None] + np.arange(_WINDOW_ROWS))
    return rows[rows < last]
