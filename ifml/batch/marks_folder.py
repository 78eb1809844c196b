"""A folder with one file of marks per recording, which `ifml review` writes and `--beats` reads."""

import glob
import warnings
from pathlib import Path
from urllib.parse import quote

from ifml.reading.read import source_files

USUAL_FOLDER = "marks"
_ENDING = ".marks.csv"
_ELSEWHERE = "_elsewhere"


def marks_path(folder: Path, recording: Path, channel: str | None) -> Path:
    """Where `folder` keeps the marks of a recording, whether or not there are any yet.

    The folder mirrors the one that it lies in: the marks of `study/visit1/p01.edf` are in
    `study/marks/visit1/p01.edf.marks.csv`. Equal file names therefore never collide, and the study can be
    moved as a whole. A recording outside the study is filed under its full path. A channel that the user
    named is part of the name, because the marks of one channel are wrong for another.
    """
    study = folder.resolve().parent
    first_file = (source_files(recording) or [recording])[0]
    # The file itself may be a link into a store of data; its name in the study is what counts.
    file = first_file.absolute().parent.resolve() / first_file.name
    if file.is_relative_to(study):
        place = file.relative_to(study)
    else:
        place = Path(_ELSEWHERE, quote(file.drive, safe=""), file.relative_to(file.anchor))
    channel_part = f".{quote(channel.strip().lower(), safe=' ')}" if channel else ""
    return folder / f"{place}{channel_part}{_ENDING}"


def saved_marks(folder: Path, recording: Path, channel: str | None) -> Path | None:
    """The recording's file in `folder`, if it has one. Warns if it has one only for another channel."""
    path = marks_path(folder, recording, channel)
    if path.is_file():
        return path
    plain = marks_path(folder, recording, None)
    start = glob.escape(plain.name.removesuffix(_ENDING))
    if others := [*plain.parent.glob(start + _ENDING), *sorted(plain.parent.glob(f"{start}.*{_ENDING}"))]:
        warnings.warn(
            f"{others[0]} was saved with another --channel, so it is not used; "
            "to use it, name the channel as you did for ifml review",
            stacklevel=2,
        )
    return None
