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

    The foot is where the pressure starts to rise, and the notch stands for the closure of the aortic valve.
    docs/beats.md defines both, and the statuses.

    Parameters
    ----------
    signal
        A pressure or pulse wave in any unit. NaN, infinite and masked samples are gaps. It is read
        in pieces and never changed, so it may be a memory map.
    fs
        Sampling rate in Hz.
    heart_rate_bpm
        The slowest and fastest heart rate to look for. The default, ``(20, 600)``, stands for any heart, and
        so also accepts a mouse's steady rhythm of up to 900 beats per minute.
    invert
        Whether to turn the signal over first, as a camera's needs. By default the signal decides.

    Returns
    -------
    pandas.DataFrame
        One row per beat, and per stretch without beats, in order of time.

        - ``onset_s``, ``notch_s`` and ``end_s`` are the foot, the notch (NaN if there is none) and the next
          foot, in seconds from the first sample. They may fall between samples.
        - ``status`` is ``ok``, or says why the row is unusable: ``gap``, ``flush``, ``flat``, ``clipped``,
          ``noise``, ``irregular``, ``assisted`` or ``no_notch``.
        - ``notch_kind`` is ``minimum``, ``inflection`` or ``none``.
        - ``inverted`` says whether the signal was turned over, and is the same in every row.

    Raises
    ------
    IfmlError
        If an argument is malformed. A poor signal raises nothing, but gets statuses that say so.

    Examples
    --------
    >>> import ifml, numpy as np
    >>> beat = np.interp(np.arange(200), [0, 10, 35, 70, 78, 90, 200], [80, 105, 120, 104, 98, 102, 80])
    >>> second = ifml.find_beats(np.tile(beat, 12), fs=250).iloc[1]
    >>> print(f"{second.status}: the notch comes {second.notch_s - second.onset_s:.1f} s after the foot")
    ok: the notch comes 0.3 s after the foot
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
