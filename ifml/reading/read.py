"""Read a recording from a file of any known format, and find the recordings in a folder."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ifml.core.errors import IfmlError
from ifml.core.paths import PathLike, user_path
from ifml.reading.channel import Channel
from ifml.reading.channels.selection import choose, numbered
from ifml.reading.file_errors import PASS_CHANNEL, PASS_FS, defer_warning, reading
from ifml.reading.formats.wfdb_header import header_of, info_file_of, record_files
from ifml.reading.known_formats import SUFFIXES, identify
from ifml.reading.recording import Recording
from ifml.reading.timing.time_base import EvenSignal, even_signal

_SAME_CUT_OFF = 0.1  # relative; a time constant of 0.3 s is 0.53 Hz, and is called 0.5
_HIDDEN = (".", "~$", "__MACOSX")  # ~$ is Excel's lock file
_PAPERWORK = re.compile(
    r"read_?me|(licen[cs]e|copying|changelog|records|sha\d+sums|md5sums)\.txt$", re.IGNORECASE
)


class ChannelEntry(NamedTuple):
    number: int  # what `read` takes as `channel`
    name: str  # with its sheet or device, if it has one
    unit: str


def read(path: PathLike, channel: str | int | None = None, fs: float | None = None) -> Recording:
    """Read one channel of a recording.

    Parameters
    ----------
    path
        A text file, a workbook, or a WFDB, EDF, BDF, MATLAB, NumPy, Parquet, BIOPAC or .vital file.
    channel
        The channel's name, in any letter case, or a number from 0. By default, the arterial pressure.
    fs
        The sampling rate in Hz, if the file gives none. It overrides the file's own rate, with a warning.

    Returns
    -------
    Recording
        The signal is evenly sampled, with NaN where samples are missing. docs/reading.md gives the rules.

    Raises
    ------
    IfmlError
        If the file cannot be read, or the channel or the rate is in doubt. The message lists the choices.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import ifml
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "monitor.csv")
    ...     _ = path.write_text("Time (ms),ECG (mV),ABP (mmHg)\\n0,0.1,80\\n4,0.9,84\\n8,0.2,95\\n")
    ...     recording = ifml.read(path)
    >>> recording.channel, recording.unit, recording.fs, recording.signal
    ('ABP', 'mmHg', 250.0, array([80., 84., 95.]))
    """
    with reading(path):
        return _read(path, channel, fs, None)


def read_to_analyze(
    path: PathLike, channel: str | int | None, fs: float | None, highpass_hz: float | None
) -> Recording:
    """As `read`, for a caller that will undo a high-pass filter, and so needs no warning of that one."""
    with reading(path):
        return _read(path, channel, fs, highpass_hz)


def list_channels(path: PathLike) -> list[ChannelEntry]:
    """The channels of a recording, without reading their samples."""
    with _reading_quietly(path):
        channels = numbered(open_channels(path)[1])
        return [ChannelEntry(number, found.full_name, found.unit) for number, found in channels.items()]


def read_beside(
    path: PathLike, other: str | int, channel: str | int | None = None, fs: float | None = None
) -> tuple[Recording, float]:
    """Read a second channel, to be shown beside the one that `read(path, channel, fs)` gives.

    Returns the recording, and the time of its first sample in seconds after the first channel's. If `fs`
    overrides the first channel's rate, it scales the second one's by the same factor.
    """
    with _reading_quietly(path):
        check_options(channel, fs)
        channels = open_channels(path)[1]
        first, wanted = even_signal(choose(channels, channel), fs), choose(channels, other)
        second = even_signal(wanted, fs)
        scale = first.fs / first.own_fs if first.own_fs else 1.0
        second = second._replace(fs=second.own_fs * scale if second.own_fs else second.fs)
        start_s = (second.start_s - first.start_s) / scale
        # Channels that seem never to run at the same time have clocks with different origins.
        overlap = -len(second.values) / second.fs < start_s < len(first.values) / first.fs
        return _as_recording(wanted, second), start_s if overlap else 0.0


def open_channels(path: PathLike) -> tuple[str, list[Channel]]:
    """The name of a file's format, and its channels. Call it, and read them, inside `reading`."""
    # An absolute path is one that no library takes for a URL.
    known, file = identify(user_path(path).absolute())
    return known.name, known.channels(file)


def check_options(channel: object, fs: float | None) -> None:
    if fs is not None and (isinstance(fs, bool) or not isinstance(fs, Real) or not 0 < fs < math.inf):
        raise IfmlError(f"fs is {fs!r}, not a number above zero; {PASS_FS}")
    if isinstance(channel, bool) or not isinstance(channel, str | Integral | None):
        raise IfmlError(f"channel is {channel!r}; {PASS_CHANNEL}, a name or a number from 0")


def warn_of_highpass(channel: Channel, undone_hz: float | None = None) -> None:
    if (hertz := channel.highpass_hz) and not math.isclose(hertz, undone_hz or 0, rel_tol=_SAME_CUT_OFF):
        defer_warning(
            "highpass",
            f"its header declares a high-pass filter at {hertz:.3g} Hz on {channel.name}, which shifts the "
            "intrinsic frequencies unless it is undone with "
            f"--highpass {hertz:.3g} (highpass_hz={hertz:.3g})",
        )


def find_recordings(folder: PathLike) -> list[Path]:
    """Find the recordings in a folder and those below it.

    Parameters
    ----------
    folder : path
        Hidden files, READMEs and files of unknown suffixes in it are passed over.

    Returns
    -------
    list of Path
        Sorted, with one path per recording. A WFDB record is named by its header.
    """
    if not user_path(folder).is_dir():
        raise IfmlError(f"{folder}: no such folder")
    found = set()
    for parent, folders, names in os.walk(user_path(folder)):
        folders[:] = [name for name in folders if not name.startswith(_HIDDEN)]
        found |= {Path(parent, name) for name in names if _may_be_recording(name)}
    parts = {part for path in found if path.suffix.lower() == ".hea" for part in record_files(path)[1:]}
    return sorted(found - parts)


def source_files(path: PathLike) -> list[Path]:
    """List the files that a recording is read from.

    Parameters
    ----------
    path : path
        As for `read`.

    Returns
    -------
    list of Path
        For WFDB, those of the header, segments and signal files that exist. Otherwise the path itself,
        with the .info file that wfdb2mat may have written beside it.
    """
    path = user_path(path)
    header = header_of(path)
    files = record_files(header) if header else [path, *filter(None, [info_file_of(path)])]
    return [file for file in files if file.is_file() or not header]


@contextmanager
def _reading_quietly(path: PathLike) -> Iterator[None]:
    """For a second look at a file, whose warnings `read` has given already."""
    with reading(path) as deferred_warnings, np.errstate(all="ignore"):
        yield
        deferred_warnings.clear()


def _read(path: PathLike, channel: str | int | None, fs: float | None, undone_hz: float | None) -> Recording:
    with np.errstate(all="ignore"):
        check_options(channel, fs)
        chosen = choose(open_channels(path)[1], channel)
        warn_of_highpass(chosen, undone_hz)
        return _as_recording(chosen, even_signal(chosen, fs))


def _as_recording(channel: Channel, signal: EvenSignal) -> Recording:
    return Recording(np.ascontiguousarray(signal.values), float(signal.fs), channel.name, channel.unit)


def _may_be_recording(name: str) -> bool:
    return name.lower().endswith(SUFFIXES) and not name.startswith(_HIDDEN) and not _PAPERWORK.match(name)
