"""Decide whose marks a recording is analysed with, so that no edit is passed over in silence."""

import warnings
from collections.abc import Iterator
from pathlib import Path

from ifml.batch.marks_folder import USUAL_FOLDER, saved_marks
from ifml.core.errors import IfmlError
from ifml.storage.edited_tables import read_sheet


class MarksChoice:
    """`--beats` comes first, then a manifest's cell, then what `ifml review` saved in a folder `marks`."""

    def __init__(self, beats: Path | None, signals: list[tuple[Path, str | None]]) -> None:
        """`signals` are the path and channel of each input."""
        self._holds_edits: dict[Path, bool] = {}
        self._given: dict[tuple[Path, str | None], Path | None] = {}
        if beats and beats.is_dir():
            self._given = {signal: saved_marks(beats.absolute(), *signal) for signal in signals}
            if not any(self._given.values()):
                raise IfmlError(
                    f"{beats}: holds no marks of these recordings; name the folder that ifml review saved to"
                )
        elif beats:
            if "recording" not in read_sheet(beats) and len(set(signals)) > 1:
                raise IfmlError(
                    f"{beats}: does not say which of {len(signals)} inputs it marks; add a recording column"
                )
            self._given = dict.fromkeys(signals, beats.absolute())

    def marks_of(self, recording: Path, channel: str | None, listed: Path | None) -> Path | None:
        """The file of marks, or None if the beats are to be detected. `listed` is the manifest's cell."""
        saved = [
            marks
            for folder in self._usual_folders(recording)
            if (marks := saved_marks(folder, recording, channel))
        ]
        chosen = self._given.get((recording, channel)) or listed or next(iter(saved), None)
        for unused in saved:
            if chosen and unused.resolve() != chosen.resolve():
                warnings.warn(
                    f"the edits in {unused} are not used, because {chosen} supplies this recording's marks",
                    stacklevel=2,
                )
        return chosen

    def _usual_folders(self, recording: Path) -> Iterator[Path]:
        """Beside the recording, above it, and in the working directory, nearest first."""
        home = recording.parent.resolve()
        for place in dict.fromkeys([home, *home.parents, Path.cwd()]):
            folder = place / USUAL_FOLDER
            if folder not in self._holds_edits:
                self._holds_edits[folder] = _holds_edits(folder)
            if self._holds_edits[folder]:
                yield folder


def _holds_edits(folder: Path) -> bool:
    try:
        return any(folder.rglob("*.marks.csv"))
    except PermissionError:  # someone else's folder, further up
        return False
