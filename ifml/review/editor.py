"""One recording under review: its marks, the selection, undo and saving. Nothing here draws."""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ifml.analysis.beat_table import beat_table
from ifml.analysis.marks import MARK_COLUMNS
from ifml.analysis.recording import analyze_recording, mark_recording
from ifml.analysis.result import is_inverted
from ifml.batch.jobs import Options, marking_settings, read_input
from ifml.core.arrays import Bools, Floats, Strings
from ifml.core.errors import IfmlError
from ifml.review import edits
from ifml.review.doubtful import reasons_to_check
from ifml.review.fits import BeatFit, fit_beat, fit_pooled_beat
from ifml.review.marks_file import Assignment, MarksFile

_UNDO_STEPS = 200  # bounds the memory, as each step keeps a whole table of marks
_WHOLE = {"start_s": None, "stop_s": None}


class Result(NamedTuple):
    """What `ifml analyze` gives for one state of the marks."""

    marks: pd.DataFrame
    signal: Floats
    table: pd.DataFrame
    summary: dict[str, Any]
    pooled: BeatFit | None


class _Step(NamedTuple):
    marks: pd.DataFrame
    selected_s: float  # where the edit was made, so that undoing it can show that place


class Editor:
    """Every edit is saved before it takes effect, so the marks shown are always those on disk.

    The marks cover the whole recording, even if only a stretch of it is under review: another row of a
    manifest may take another stretch from the same file.
    """

    def __init__(self, assignment: Assignment, options: Options) -> None:
        self.source = assignment.source
        self.recording = read_input(self.source)
        self.fs = self.recording.fs
        self.duration_s = (len(self.recording.signal) - 1) / self.fs
        self._settings = marking_settings(self.source, options)
        self._fitter, self._domain = options.fitter(None)
        self.start_s = self.source.preparation.start_s or 0.0
        self.stop_s = min(self.source.preparation.stop_s or np.inf, self.duration_s)
        if self.start_s >= self.stop_s:
            raise IfmlError(
                f"start is {self.start_s:g} s, but the recording lasts only {self.duration_s:g} s"
            )

        self.file = MarksFile(assignment, self._result_columns())
        saved = self.file.first_marks
        self.signal, self.marks = self._detect_all() if saved is None else self._mark(marks=saved, **_WHOLE)
        self.result: Result | None = None
        self._undo: deque[_Step] = deque(maxlen=_UNDO_STEPS)
        self._redo: deque[_Step] = deque()
        if assignment.is_named and not self.file.exists:
            self.file.write(self.marks)
        usable = self.in_stretch & (self.marks["status"] == "ok").to_numpy()
        self.selected = self._anchor = int(np.argmax(usable if usable.any() else self.in_stretch))

    @property
    def sign(self) -> int:
        """-1 if the signal is analysed upside down, as a camera's is."""
        return -1 if is_inverted(self.marks) else 1

    @property
    def in_stretch(self) -> Bools:
        """The rows that `ifml analyze` takes: those that lie wholly between start and stop."""
        stop_s = self.source.preparation.stop_s or np.inf
        return ((self.marks["onset_s"] >= self.start_s) & (self.marks["end_s"] <= stop_s)).to_numpy()

    @property
    def selection(self) -> Bools:
        """The selected beat, or the run of beats that ends in it."""
        first, last = sorted([self._anchor, self.selected])
        return (self.marks.index >= first) & (self.marks.index <= last)

    @property
    def is_result_current(self) -> bool:
        return self.result is not None and self.result.marks is self.marks

    def select(self, time_s: float, extend: bool = False) -> None:
        """Select the row at this time, or else the nearest one."""
        distance_s = np.maximum(self.marks["onset_s"] - time_s, time_s - self.marks["end_s"])
        row = edits.row_at(self.marks, time_s)
        self._select_row(int(distance_s.argmin()) if row is None else row, extend)

    def step(self, direction: int, extend: bool = False) -> None:
        """Select the next row (1) or the one before (-1)."""
        self._step_among(self.in_stretch, direction, "beat", extend)

    def step_to_doubtful(self, direction: int) -> None:
        self._step_among(self.reasons_to_check() != "", direction, "doubtful beat")

    def reasons_to_check(self) -> Strings:
        """Per row, why it deserves a look, or an empty string."""
        return np.where(self.in_stretch, reasons_to_check(self.marks, self.result and self.result.table), "")

    def move_foot(self, from_s: float, to_s: float) -> None:
        self._commit(edits.move_foot(self.marks, from_s, to_s, self.duration_s))
        selected = self.marks.loc[self.selected]
        if to_s not in (selected["onset_s"], selected["end_s"]):
            self.select(to_s)

    def move_notch(self, from_s: float, to_s: float) -> None:
        """`from_s` is any time in the beat."""
        self.select(from_s)
        self._commit(edits.move_notch(self.marks, self.selected, to_s))

    def nudge_notch(self, by_s: float) -> None:
        notch_s = self.marks.at[self.selected, "notch_s"]
        if np.isnan(notch_s):
            raise IfmlError("this beat has no notch yet; drag the hollow mark to its place")
        self._commit(edits.move_notch(self.marks, self.selected, notch_s + by_s))

    def move_all_notches(self, by_s: float) -> None:
        self._commit(edits.move_all_notches(self.marks, self.in_stretch, by_s))

    def add_beat(self, foot_s: float) -> None:
        self._commit(edits.add_beat(self.marks, foot_s, self.duration_s))
        self.select(foot_s)

    def remove_beat(self) -> None:
        if self.selection.sum() > 1:
            raise IfmlError("beats are removed one at a time; to leave out a stretch, reject it")
        self._commit(edits.remove_beat(self.marks, self.selected))

    def reject(self) -> None:
        self._commit(edits.reject(self.marks, self.selection))

    def accept(self) -> None:
        self._commit(edits.accept(self.marks, self.selection))

    def detect_again(self) -> None:
        """Go back to the detector's marks within the stretch under review. This can be undone too."""
        _, detected = self._mark()
        self._commit(edits.replace_stretch(self.marks, detected, self.start_s, self.stop_s))

    def undo(self) -> None:
        self._travel(self._undo, self._redo, "undo")

    def redo(self) -> None:
        self._travel(self._redo, self._undo, "redo")

    def fit_selected(self) -> BeatFit:
        return fit_beat(self.signal, self.fs, self.marks.loc[[self.selected]], self._fitter)

    def analysis_task(self) -> Callable[[], Result]:
        """The analysis of the present marks. It changes nothing, so it can run while editing goes on."""
        marks = self.marks

        def analyze() -> Result:
            signal, table, summary = analyze_recording(
                self.recording.signal,
                self.fs,
                fitter=self._fitter,
                domain=self._domain,
                marks=marks,
                **self._settings,
            )
            pooled = fit_pooled_beat(signal, self.fs, table, self._domain) if summary["ok"] else None
            return Result(marks, signal, table, summary, pooled)

        return analyze

    def take_result(self, result: Result) -> None:
        self.result, self.signal = result, result.signal

    def _mark(self, **changed_settings: Any) -> tuple[Floats, pd.DataFrame]:
        signal, marks = mark_recording(self.recording.signal, self.fs, **self._settings | changed_settings)
        return signal, edits.editable(marks, self.duration_s)

    def _detect_all(self) -> tuple[Floats, pd.DataFrame]:
        """The stretch is marked by itself, as `ifml analyze` marks it: the rest may be of no use."""
        signal, marks = self._mark()
        if self.source.preparation.stretch:
            _, whole = self._mark(invert=is_inverted(marks), **_WHOLE)
            marks = edits.replace_stretch(whole, marks, self.start_s, self.stop_s)
        return signal, marks

    def _result_columns(self) -> list[str]:
        no_beats = pd.DataFrame(columns=list(MARK_COLUMNS))
        table = beat_table(self.recording.signal, self.fs, no_beats, self._fitter)
        return [name for name in table if name not in MARK_COLUMNS]

    def _select_row(self, row: int, extend: bool = False) -> None:
        self.selected = row
        if not extend:
            self._anchor = row

    def _step_among(self, wanted: Bools, direction: int, name: str, extend: bool = False) -> None:
        ahead = np.flatnonzero(wanted & (direction * (self.marks.index - self.selected) > 0))
        if not len(ahead):
            raise IfmlError(f"there is no {'later' if direction > 0 else 'earlier'} {name}")
        self._select_row(int(ahead.min() if direction > 0 else ahead.max()), extend)

    def _selected_s(self) -> float:
        return float(self.marks.loc[self.selected, ["onset_s", "end_s"]].mean())

    def _commit(self, marks: pd.DataFrame) -> None:
        if marks.equals(self.marks):
            return
        before = _Step(self.marks, self._selected_s())
        self._save(marks)
        self._undo.append(before)
        self._redo.clear()
        if len(marks) != len(before.marks):
            self.select(before.selected_s)

    def _travel(self, source: deque[_Step], target: deque[_Step], name: str) -> None:
        if not source:
            raise IfmlError(f"there is nothing to {name}")
        step, present = source[-1], self.marks
        self._save(step.marks)
        source.pop()
        target.append(_Step(present, step.selected_s))
        self.select(step.selected_s)

    def _save(self, marks: pd.DataFrame) -> None:
        self.file.write(marks)
        self.marks = marks
