"""Where each recording's marks are saved, and how they are saved without losing anything."""

import hashlib
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from ifml.analysis.marks import MARK_COLUMNS
from ifml.batch.input_marks import marks_to_fit
from ifml.batch.inputs import Input, Preparation, expand_inputs
from ifml.batch.marks_folder import USUAL_FOLDER, marks_path
from ifml.core.errors import IfmlError
from ifml.reading.read import source_files
from ifml.storage.atomic import refuse_overwrite, write_bytes
from ifml.storage.cohort import is_cohort
from ifml.storage.edited_tables import numbers, read_sheet
from ifml.storage.tables import check_table_path, write_table

_TIMES = ["onset_s", "notch_s", "end_s"]
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".parquet", ".xlsx", ".xls", ".ods")
_BACKUP_SUFFIX = ".orig"


@dataclass(frozen=True)
class Assignment:
    """A recording to review, and the file that its edits go to."""

    source: Input
    destination: Path
    is_named: bool  # by --beats or a manifest, so that `ifml analyze` needs the file even without an edit


def assign_destinations(
    paths: Sequence[Path], channel: str | None, fs: float | None, beats: Path | None, preparation: Preparation
) -> list[Assignment]:
    """Each recording's edits go where `ifml analyze` with the same arguments looks first."""
    is_file = (
        beats is not None
        and not beats.is_dir()
        and (beats.exists() or beats.suffix.lower() in _TABLE_SUFFIXES)
    )
    given = beats if beats and beats.is_file() else None
    assignments = []
    for source in _recordings(expand_inputs(paths, channel, fs, given, preparation)):
        if beats:
            destination = beats if is_file else marks_path(beats, source.path, source.channel)
        else:
            beside = marks_path(source.path.parent / USUAL_FOLDER, source.path, source.channel)
            destination = source.marks or beside
        is_named = is_file or destination == source.marks
        assignments.append(Assignment(source, destination.absolute(), is_named))
    _check_destinations(assignments, paths)
    return assignments


def _recordings(inputs: list[Input]) -> list[Input]:
    cohorts = [source for source in inputs if is_cohort(source.path)]
    reason = "is a cohort, whose beats are cut already; review the recordings that it was made from"
    if len(cohorts) == len(inputs):
        raise IfmlError(f"{cohorts[0].name}: {reason}")
    for cohort in cohorts:
        warnings.warn(f"{cohort.name}: {reason}", stacklevel=2)
    return [source for source in inputs if source not in cohorts]


def _check_destinations(assignments: list[Assignment], paths: Sequence[Path]) -> None:
    signals: dict[Path, set[tuple[Path, str | None]]] = {}
    for item in assignments:
        signals.setdefault(item.destination.resolve(), set()).add(
            (item.source.path.resolve(), item.source.channel)
        )
    for destination, sharing in signals.items():
        check_table_path(destination)
        if len(sharing) == 1:
            continue
        files = {file for file, _ in sharing}
        telling_apart = {"recording"} if len(files) == len(sharing) else {"recording", "channel"}
        if not (destination.exists() and telling_apart <= set(read_sheet(destination))):
            raise IfmlError(
                f"{destination}: cannot hold the marks of {len(sharing)} signals; "
                "give each its own file, or give --beats a folder"
            )
    recordings = [file for item in assignments for file in source_files(item.source.path)]
    refuse_overwrite([destination for destination in signals if destination.exists()], [*paths, *recordings])


class ChangedOnDiskError(IfmlError):
    """Another page or program has written the file since it was read."""


class MarksFile:
    """The file of one recording's marks. It may be a user's own table, with other recordings in it too."""

    def __init__(self, assignment: Assignment, result_columns: Sequence[str]) -> None:
        self.path = assignment.destination
        self._result_columns = list(result_columns)
        self._digest = self._current_digest()
        self._sheet, self._own_rows = pd.DataFrame(), pd.Index([])
        # The saved marks; else those that `ifml analyze` uses so far; else None.
        self.first_marks: pd.DataFrame | None = None
        source = replace(assignment.source, marks=self.path) if self.exists else assignment.source
        if source.marks and source.marks.exists() and (marks := marks_to_fit(source)) is not None:
            self.first_marks, self._own_rows = self._with_numbers(marks, self._result_columns), marks.index
        if self.exists:
            self._sheet = self._with_numbers(read_sheet(self.path), [*_TIMES, *self._result_columns])

    @property
    def exists(self) -> bool:
        return self._digest is not None

    def write(self, marks: pd.DataFrame) -> None:
        """Replace this recording's rows, atomically. An edited row loses any results of its old marks."""
        if self._current_digest() != self._digest:
            raise ChangedOnDiskError(f"{self.path} was changed by another page or program")
        results = marks.columns.intersection(self._result_columns)
        table = marks.assign(**{name: marks[name].where(marks["edited"] == "") for name in results})
        if not self._sheet.empty:
            self._keep_original()
            table = self._in_sheet(table)
        try:
            write_table(table, self.path)
        except IfmlError as error:
            raise IfmlError(
                f"the edit was not made, because {error}; --beats can name another folder"
            ) from error
        self._digest = self._current_digest()

    def _keep_original(self) -> None:
        """Saving changes the layout of a user's own table, and a workbook loses its other sheets."""
        backup = self.path.with_name(self.path.name + _BACKUP_SUFFIX)
        is_own_csv = self.path.suffix == ".csv" and list(self._sheet) == [*MARK_COLUMNS, "edited"]
        if not is_own_csv and not backup.exists():
            write_bytes(backup, self.path.read_bytes())

    def _in_sheet(self, marks: pd.DataFrame) -> pd.DataFrame:
        """The sheet with these marks in place of the old ones, and under the same recording and subject."""
        first = self._own_rows[0]
        about = self._sheet.loc[self._own_rows, self._sheet.columns.difference(marks.columns)]
        marks = marks.assign(**{name: next(filter(None, cells), "") for name, cells in about.items()})
        others = self._sheet.drop(index=self._own_rows)
        as_text = marks.astype({"inverted": str})  # as the other rows have it
        return pd.concat([others.loc[:first], as_text, others.loc[first:]], ignore_index=True)

    def _with_numbers(self, sheet: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
        """A sheet is read as text, perhaps with decimal commas."""
        numeric = sheet.columns.intersection(columns).drop("fit_status", errors="ignore")
        return sheet.assign(**{name: numbers(sheet, name, self.path) for name in numeric})

    def _current_digest(self) -> bytes | None:
        try:
            return hashlib.sha256(self.path.read_bytes()).digest()
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            raise IfmlError(f"{self.path}: cannot be read ({error.strerror})") from None
