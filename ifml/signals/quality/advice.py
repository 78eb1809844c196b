"""Say in plain words why a recording has few usable beats, and what to try."""

from collections.abc import Mapping

_ENOUGH_USABLE = 0.5  # share of the rows
_WORTH_NAMING = 0.25  # share of the rejected rows

_REASONS = {
    "gap": "samples are missing. Check the time column, or analyze a stretch without gaps",
    "flush": "the pressure stands far above the pulse, as when a line is flushed. Analyze another stretch",
    "flat": "the signal hardly moves. Check that this is the pulse channel and that the sensor was connected",
    "clipped": "the peaks or troughs are cut off at the sensor's limit. Record again with a lower gain",
    "noise": (
        "no pulse wave repeats there. Check that this channel is a pressure or pulse and not an ECG, "
        "that the sampling rate is right, and that the sensor was still"
    ),
    "irregular": (
        "the beats are out of rhythm, as in bigeminy or fibrillation, or outside the range of heart rates. "
        "If the rhythm is steady, check the sampling rate and set "
        "--heart-rate LOW HIGH (heart_rate_bpm in Python)"
    ),
    "assisted": (
        "a second wave as tall as systole follows the notch, as under a balloon pump or with very early "
        "premature beats. The method does not describe such beats, so analyze a stretch without them"
    ),
    "no_notch": (
        "the wave shows no dicrotic notch, as when a line is damped or a signal is smoothed. "
        "Use an unfiltered signal, or place the notches yourself with ifml review"
    ),
    "bad_marks": "the given marks are out of order or outside the recording. Check that they are in seconds",
    "no_end": "the given marks have no end. Add an end_s column",
    "invalid": "the cycles could not be fitted. Check the marks and the sampling rate",
}
_TURNED_OVER = (
    "The signal was turned over, as a camera's needs to be; "
    "if it was upright, pass --no-invert (invert=False in Python)."
)
_MAY_BE_UPSIDE_DOWN = "If the pulse points downwards, pass --invert (invert=True in Python)."


def explain_rejections(counts: Mapping[str, int], inverted: bool) -> str:
    """Sentences on the main reasons for rejection, or "" if at least half of the rows are usable.

    `counts` gives the number of rows with each status, and `inverted` whether the signal was turned over.
    """
    total = sum(counts.values())
    rejected = {status: count for status, count in counts.items() if status != "ok" and count}
    if counts.get("ok", 0) >= _ENOUGH_USABLE * total:
        return ""
    ranked = sorted(rejected, key=lambda status: -rejected[status])
    main = [status for status in ranked if rejected[status] >= _WORTH_NAMING * sum(rejected.values())]
    sentences = [_sentence(status, rejected[status], total) for status in main or ranked[:1]]
    if inverted:
        sentences.append(_TURNED_OVER)
    elif "noise" in main:
        sentences.append(_MAY_BE_UPSIDE_DOWN)
    return " ".join(sentences)


def _sentence(status: str, count: int, total: int) -> str:
    subject = "The whole recording has" if count == total else f"{count} of {total} beats have"
    if count == 1 < total:
        subject = f"One of {total} beats has"
    reason = f": {_REASONS[status]}" if status in _REASONS else ""  # users may give statuses of their own
    return f"{subject} the status '{status}'{reason}."
