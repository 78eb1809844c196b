"""Read a recording from a file of any known format, and find the recordings in a folder."""

import math
import os
import re
from collections.abc import Callable
from numbers import Integral, Real
from pathlib import Path

import numpy as np

from ifml.core.errors import IfmlError
from ifml.core.paths import PathLike
from ifml.reading.channel import Channel
from ifml.reading.channels.selection import choose
from ifml.reading.file_errors import PASS_CHANNEL, PASS_FS, reading, require_file
from ifml.reading.formats import biopac, delimited_text, edf, matlab, npy, parquet, vital, wfdb, workbook
from ifml.reading.recording import Recording
from ifml.reading.timing.time_base import assemble

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".asc", ".tab")
_READERS: dict[str, Callable[[Path], list[Channel]]] = {
    ".acq": biopac.channels,
    ".bdf": edf.channels,
    ".edf": edf.channels,
    ".mat": matlab.channels,
    ".npy": npy.channels,
    ".npz": npy.channels,
    ".parquet": parquet.channels,
    ".pq": parquet.channels,
    ".vital": vital.channels,
}
_SUFFIXES = (*_READERS, *workbook.SUFFIXES, *_TEXT_SUFFIXES, *(f"{s}.gz" for s in _TEXT_SUFFIXES), ".hea")
_HIDDEN = (".", "~$", "__MACOSX")  # ~$ is Excel's lock file
_PAPERWORK = re.compile(
    r"read_?me|(licen[cs]e|copying|changelog|records|sha\d+sums|md5sums)\.txt$", re.IGNORECASE
)


def read(path: PathLike, channel: str | int | None = None, fs: float | None = None) -> Recording:
    """Read one channel of a recording.

    Parameters
    ----------
    path : path
        Delimited or LabChart text, Excel, WFDB, EDF, BDF, MATLAB, NumPy, Parquet, BIOPAC or .vital.
    channel : str or int, optional
        A name, in any letter case, or a number from 0. By default, the arterial pressure.
    fs : float, optional
        Sampling rate in Hz. Needed if the file gives none; overrides the file's own with a warning.

    Returns
    -------
    Recording
        Evenly sampled, with NaN in gaps. Uneven time stamps are resampled.

    Raises
    ------
    IfmlError
        If the file cannot be read, or the channel or the rate is in doubt. The message lists the choices.
    """
    with reading(path), np.errstate(all="ignore"):
        if fs is not None and (isinstance(fs, bool) or not isinstance(fs, Real) or not 0 < fs < math.inf):
            raise IfmlError(f"fs is {fs!r}, not a number above zero; {PASS_FS}")
        if isinstance(channel, bool) or not isinstance(channel, str | Integral | None):
            raise IfmlError(f"channel is {channel!r}; {PASS_CHANNEL}, a name or a number from 0")
        # An absolute path is one that no library takes for a URL.
        chosen = choose(_channels(Path(path).absolute()), channel)
        signal, rate = assemble(chosen, fs)
        if not 0 < rate < math.inf:
            raise IfmlError(f"its time column gives no usable rate; {PASS_FS}")
        return Recording(np.ascontiguousarray(signal), float(rate), chosen.name, chosen.unit)


def find_recordings(folder: PathLike) -> list[Path]:
    """Find the recordings in a folder and those below it.

    Parameters
    ----------
    folder : path
        Hidden files, READMEs and files of unknown suffixes in it are passed over.

    Returns
    -------
    list of Path
        Sorted, one path a recording. A WFDB record is named by its header.
    """
    if not Path(folder).is_dir():
        raise IfmlError(f"{folder}: no such folder")
    found = set()
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(_HIDDEN)]
        found |= {Path(parent, name) for name in names if _may_be_recording(name)}
    parts = {part for path in found if path.suffix == ".hea" for part in wfdb.record_files(path)[1:]}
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
        For WFDB, those of the header, segments and signal files that exist. Otherwise the path itself.
    """
    header = wfdb.header_of(Path(path))
    return [file for file in wfdb.record_files(header) if file.is_file()] if header else [Path(path)]


def _channels(path: Path) -> list[Channel]:
    header = None if path.is_dir() else wfdb.header_of(path)
    require_file(header or path)
    if header:
        return wfdb.channels(header)
    if workbook.is_workbook(path):
        return workbook.channels(path)
    return _READERS.get(path.suffix.lower(), delimited_text.channels)(path)


def _may_be_recording(name: str) -> bool:
    return name.lower().endswith(_SUFFIXES) and not name.startswith(_HIDDEN) and not _PAPERWORK.match(name)
