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
CLOCK_ERROR_S = 0.025  # a Windows clock ticks every 15.6 ms, so less lateness than this proves no loss
_FEWEST_LOST = 1.5  # samples; less lateness may be rounding
_PACKETS_AVERAGED = 16  # over which the ticks of a coarse clock even out
_BURST_STEP, _BURST_SHARE = 0.6, 0.3  # in a file of bursts, steps this far below the mean make up this share
_LONG_WAIT = 1.01  # times the mean step, which leaves room for the rounding of floats
_USUAL_JUMPS = 0.95  # the share of steps in a signal that are taken for its own
_BACKLOG_ROWS = 8  # no sampler takes so many in the time of two
_FEWEST_PACKETS_AHEAD = 8  # over which a delay must last to be a loss
_JITTER_MARGIN = 1.5  # a loss must exceed the usual delay by this factor
_USUAL_CLOCK_DRIFT, _MOST_CLOCK_DRIFT = 1e-4, 1e-3  # by which a device's clock and a computer's wander apart
_RATE_ERROR = 0.01  # by which a device may run faster than it states
_MOST_PACKETS_LOST = 0.25  # as a share; more means that one rate does not describe the file
_FITTING_ROUNDS = 4  # the rate places the gaps, and the gaps refine the rate
_WINDOW_ROWS = 4096  # holds at least one packet, even at 2 kHz
_PROBES = 16  # windows in which the signal is examined, spread over the file
_SLOPE_REACH = 4  # samples on each side; their slope shares no noise with the nearest three
_LEAST_OFF_CENTRE = 0.02  # of the time between its neighbours; a sample nearer their middle tells nothing
_EXACT_SAMPLES = 0.01  # by which the lateness of a packet changes at most, if its stamp is exact
_STANDARD_ERRORS = 3  # of evidence that overturns what the stamps suggest


@dataclass(frozen=True)
class _Fit:
    """One line through each run of packets, all with the same slope."""

    step: float
    step_error: float  # relative
    run_starts: Ints  # as numbers of packets
    least_lateness: Floats  # in each run, against even sampling from row 0
    strays: bool  # the packets wander from their lines by more than a loss would move them


def mean_step(stamps: Floats) -> float:
    """The time per row, averaged over whole packets and unaffected by a few long pauses."""
    window = max(min(len(stamps) // FEWEST_PACKETS, _WINDOW_ROWS), 1)
    return float(np.median(np.diff(stamps[::window]))) / window


def come_in_bursts(stamps: Floats) -> bool:
    """Whether a good part of the rows follow each other much faster than the average."""
    rows = _probed_rows(len(stamps))
    return bool(np.mean(stamps[rows + 1] - stamps[rows] < _BURST_STEP * mean_step(stamps)) > _BURST_SHARE)


def show_a_backlog(stamps: Floats) -> bool:
    """Whether some rows come all at once, as they do when a busy computer catches up."""
    rows = _probed_rows(len(stamps) - _BACKLOG_ROWS)
    return bool((stamps[rows + _BACKLOG_ROWS] - stamps[rows] < 2 * mean_step(stamps)).any())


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
    telling = (
        np.isfinite(expected + observed + weight) & (np.abs(off_centre) > _LEAST_OFF_CENTRE) & (expected != 0)
    )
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
    rises = int(np.count_nonzero(stamps[rows + 1] > stamps[rows]))
    stride = round(len(rows) / max(rises, 1))
    rows = rows[rows + stride < len(values)]
    to_next_stamp, to_next_row = (np.nansum(np.abs(values[rows + lag] - values[rows])) for lag in (stride, 1))
    return bool(stride > 1 and to_next_stamp < 0.5 * to_next_row)


def arrival_spacing(values: Floats, stamps: Floats, unit_s: float, fs: float | None) -> Spacing | None:
    """The even sampling that would arrive at these stamps, or None if there is none."""
    first_rows = _first_rows_of_packets(stamps, unit_s)
    if len(first_rows) < FEWEST_PACKETS:
        return None
    first_rows, sizes = _whole_packets(first_rows, stamps)
    # A computer stamps a packet when its last sample is in; a device stamps the first one.
    rows = min((first_rows + sizes - 1, first_rows), key=lambda rows: _jitter(rows, stamps[rows]))
    times = stamps[rows] - stamps[0]
    steps = _guess_steps(rows, times, 1 / (fs * unit_s) if fs else None)
    fits = (_fit_runs(rows, times, step, float(np.median(sizes)), unit_s) for step in steps)
    usual_jump = np.quantile(_jumps(values, _probed_rows(len(values))), _USUAL_JUMPS)

    def doubts(fit: _Fit) -> tuple[bool, int]:
        """A gap counts for a fit if the signal jumps there, and otherwise against it."""
        is_shown = _jumps(values, first_rows[fit.run_starts[1:]]) > usual_jump
        return fit.strays, int((~is_shown).sum() - is_shown.sum())

    fit = min(filter(None, fits), key=doubts, default=None)
    if fit is None:
        return None
    gap_rows = [_row_after_gap(values, first_rows, sizes, packet) for packet in fit.run_starts[1:]]
    run_starts = np.maximum.accumulate([0, *gap_rows])
    has_rows = np.diff(run_starts, append=len(stamps)) > 0
    run_times = stamps[0] + fit.least_lateness + run_starts * fit.step
    return Spacing(fit.step, fit.step_error, run_starts[has_rows], run_times[has_rows], is_coarse=True)


def samples_lost(times_s: Floats, sizes: Ints, fs: float) -> Floats:
    """How many samples are missing before each packet, given the time of its first sample and the rate."""
    lateness = (times_s - times_s[0]) * fs - (np.cumsum(sizes) - sizes)
    if lateness[-1] < -fs - _RATE_ERROR * sizes.sum():
        defer_warning("rate", f"it has more samples than its time stamps leave room for at {fs:g} Hz")
    # Where stamps are exact, as a device's own are, even one missing sample shows.
    are_exact = np.mean(np.abs(np.diff(lateness, prepend=np.nan)) < _EXACT_SAMPLES) >= 0.5
    least_loss = 0.5 if are_exact else max(_FEWEST_LOST, CLOCK_ERROR_S * fs)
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


def _guess_steps(rows: Ints, times: Floats, stated_step: float | None) -> list[float]:
    """Losses bias a step that is measured over many packets, and a coarse clock one over few."""
    lags = (1, min(_PACKETS_AVERAGED, len(rows) // 3))
    steps = [float(np.median((times[lag:] - times[:-lag]) / (rows[lag:] - rows[:-lag]))) for lag in lags]
    # A step that is too long hides the losses that make it so. One that is too short is soon corrected.
    steps.append(min(steps) * (1 - _MOST_PACKETS_LOST / 2))
    if stated_step and abs(steps[0] / stated_step - 1) < _MOST_PACKETS_LOST:
        steps.append(stated_step)
    return [step for step in steps if step > 0]


def _fit_runs(rows: Ints, times: Floats, step: float, packet_rows: float, unit_s: float) -> _Fit | None:
    """Refine a first guess at the step. None if the packets keep to no line."""
    least_loss = max(_FEWEST_LOST * step, min(packet_rows * step / 2, CLOCK_ERROR_S / unit_s))
    ahead = _packets_ahead(packet_rows * step * unit_s)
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

    starts, lateness = np.r_[0, np.flatnonzero(is_gap)], times - rows * step
    least_lateness = np.minimum.reduceat(lateness, starts)
    delays = lateness - least_lateness[run]
    durations = times[np.r_[starts[1:], len(rows)] - 1] - times[starts]
    wander = np.quantile(_least_ahead(delays, ahead), 0.9)
    allowed = least_loss + 2 * _jitter(rows, times) + _MOST_CLOCK_DRIFT * durations.max()
    if is_gap.mean() > _MOST_PACKETS_LOST or not wander <= allowed:
        return None
    step_error = float(np.quantile(delays, 0.9) / np.linalg.norm(durations))
    strays = bool(wander > least_loss + _USUAL_CLOCK_DRIFT * durations.max())
    return _Fit(step, step_error, starts, least_lateness, strays)


def _row_after_gap(values: Floats, first_rows: Ints, sizes: Ints, packet: int) -> int:
    """A gap lies before a late packet or, in a packet that lacks rows, where the signal jumps."""
    usual = np.median(sizes[max(packet - _PACKETS_AVERAGED, 0) : packet + _PACKETS_AVERAGED])
    before, after = (int(size) if size < usual - 1 else 0 for size in sizes[packet - 1 : packet + 1])
    rows = np.arange(first_rows[packet] - before, first_rows[packet] + after + 1)
    return int(rows[_jumps(values, rows).argmax()])


def _jumps(values: Floats, rows: Ints) -> Floats:
    """By how much the step onto each row differs from the steps before and after it."""
    around = np.clip(rows[:, None] + np.arange(-2, 2), 0, len(values) - 1)
    return np.nan_to_num(np.abs(np.diff(values[around], 3)).ravel())


def _whole_packets(first_rows: Ints, stamps: Floats) -> tuple[Ints, Ints]:
    """First rows and sizes, without a packet at either end that the recording's start or stop cut short."""
    sizes, waits = np.diff(first_rows, append=len(stamps)), np.diff(stamps[first_rows])
    is_cut = (sizes[[0, -1]] < np.median(sizes)) & (waits[[0, -1]] < 1.5 * np.median(waits))
    whole = slice(int(is_cut[0]), len(sizes) - int(is_cut[1]))
    return first_rows[whole], sizes[whole]


def _first_rows_of_packets(stamps: Floats, unit_s: float) -> Ints:
    """A packet begins after a wait that is longer than the average, or where the stamps step back."""
    steps, mean = np.diff(stamps), mean_step(stamps)
    begins = (steps > _LONG_WAIT * mean) | (steps < 0)
    if len(steps) * mean * unit_s > LONGEST_PACKET_S * np.count_nonzero(begins):  # rows come one by one
        begins = np.abs(steps) > _BURST_STEP * mean
    return np.r_[0, 1 + np.flatnonzero(begins)]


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
