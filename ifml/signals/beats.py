"""From a pulse signal to a table of beats."""

from enum import IntEnum

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ifml.core.arrays import Bools, Ints
from ifml.signals.cleaning.hum import remove_hum
from ifml.signals.detector import detect_beats
from ifml.signals.dsp.trace import Trace
from ifml.signals.marking import BeatMarks, mark_spans
from ifml.signals.notch.notches import NotchKind
from ifml.signals.onsets.rhythm import DEFAULT_HEART_RATE_BPM
from ifml.signals.quality.status import Status


def find_beats(
    signal: ArrayLike,
    fs: float,
    *,
    heart_rate_bpm: tuple[float, float] = DEFAULT_HEART_RATE_BPM,
    invert: bool | None = None,
) -> pd.DataFrame:
    """Find the foot and the dicrotic notch of every beat, and say whether the beat is usable.

    Parameters
    ----------
    signal : array_like, 1-D
        A pressure or pulse wave in any unit. NaN, infinite and masked samples are gaps. It is read
        in pieces and never changed, so it may be a memory map.
    fs : float
        Sampling rate in Hz.
    heart_rate_bpm : (float, float)
        The slowest and fastest rate to look for. The default covers people and mice, and accepts a
        steady rhythm of up to 900 beats per minute.
    invert : bool, optional
        Whether to turn the signal over first, as a camera's needs. By default the signal decides.

    Returns
    -------
    pandas.DataFrame
        A row for each beat, and for each stretch without beats, in order of time.

        ``onset_s``, ``notch_s``, ``end_s``
            The foot, the notch (NaN if there is none) and the next foot, in seconds from the first
            sample. They fall between samples.
        ``status``
            "ok", or why not: "gap", "flush", "flat", "clipped", "noise", "irregular", "assisted" or
            "no_notch".
        ``notch_kind``
            "minimum", "inflection" or "none".
        ``inverted``
            Whether the signal was turned over; the same in every row.

    Raises
    ------
    IfmlError
        If an argument is malformed. What the signal holds never raises.

    Notes
    -----
    docs/beats.md defines the marks and the statuses.
    """
    quiet, _ = remove_hum(Trace.checked(signal, fs))
    return mark_beats(quiet, heart_rate_bpm, invert)


def mark_beats(trace: Trace, heart_rate_bpm: tuple[float, float], invert: bool | None) -> pd.DataFrame:
    """As `find_beats`, for a signal that is clean of hum."""
    detection = detect_beats(trace, heart_rate_bpm, invert)
    marks, status = mark_spans(detection), detection.status
    status = np.where((status == Status.OK) & (marks.kind == NotchKind.NONE), Status.NO_NOTCH, status)
    return _tabulate(detection.trace, detection.spans.is_foot, marks, status)


def _tabulate(trace: Trace, is_foot: Bools, marks: BeatMarks, status: Ints) -> pd.DataFrame:
    """One row per span, except that a stretch without beats is one row for as long as its reason holds."""
    beatless = ~is_foot[:-1] | np.isin(status, [Status.FLAT, Status.FLUSH])
    continues = beatless & (np.diff(status, prepend=-1) == 0)
    rows = np.flatnonzero(~continues)
    edges_s = np.append(marks.edges[rows], marks.edges[-1]) / trace.fs
    return pd.DataFrame(
        {
            "onset_s": edges_s[:-1],
            "notch_s": marks.notch[rows] / trace.fs,
            "end_s": edges_s[1:],
            "status": _names(Status, status[rows]),
            "notch_kind": _names(NotchKind, marks.kind[rows]),
            "inverted": trace.inverted,
        }
    )


def _names(members: type[IntEnum], codes: Ints) -> pd.Index:
    return pd.Index([member.name.lower() for member in members]).take(codes)
