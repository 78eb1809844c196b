"""The work on one input, which a process or a cluster's worker can do by itself."""

import hashlib
import json
import warnings
from collections.abc import Container, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from ifml.analysis.beat_table import beat_table, cycle_table
from ifml.analysis.cutting import cut_in_pieces
from ifml.analysis.fitter import choose_fitter
from ifml.analysis.marks import complete_marks, read_marks
from ifml.analysis.summary import SUMMARISED, summarize, summarize_table
from ifml.batch.inputs import Input
from ifml.core.domain import Domain
from ifml.core.errors import IfmlError
from ifml.core.version import __version__
from ifml.reading.read import read
from ifml.reading.recording import Recording
from ifml.signals.beats import find_beats
from ifml.storage.cohort import Cohort, is_cohort, iter_cohort, to_arrow
from ifml.storage.tables import write_json, write_parquet


@dataclass(frozen=True)
class Options:
    """What all inputs of a command share."""

    product: str  # "table" or "cohort"
    heart_rate_bpm: tuple[float, float]
    invert: bool | None
    method: str | None = None
    model: Path | None = None
    domain: Domain | None = None
    device: str = "unknown"


@dataclass(frozen=True)
class Outcome:
    """An input's rows are in the Parquet file `part`, unless there is an `error`."""

    source: Input
    part: Path
    summary: dict[str, Any]
    warnings: list[str]
    error: str | None = None


@dataclass(frozen=True)
class Job:
    source: Input
    options: Options
    folder: Path

    @property
    def part(self) -> Path:
        """Named after all that decides its content, so that a stale one is never taken for finished."""
        files = [*self.source.files(), *([self.options.model] if self.options.model else [])]
        stamps = [(file.stat().st_size, file.stat().st_mtime_ns) for file in files if file.exists()]
        key = repr((self.source, self.options, stamps, __version__))
        return self.folder / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.parquet"

    def finished(self) -> Outcome | None:
        part = self.part
        try:
            note = json.loads(part.with_suffix(".json").read_bytes())
        except (OSError, ValueError):
            return None
        return Outcome(self.source, part, **note) if part.exists() else None

    def failed(self, cause: str) -> Outcome:
        cause = " ".join(cause.split()).removeprefix(f"{self.source.path}: ")
        return Outcome(self.source, self.part, {}, [], f"{self.source.name}: {cause}")


def run_job(job: Job, threads: int | None = 1) -> Outcome:
    """Running a job twice writes the same file twice, so a cluster may repeat it."""
    part = job.part
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            write = _write_table if job.options.product == "table" else _write_cycles
            summary = write(job.source, job.options, part, threads)
        messages = [str(warning.message).removeprefix(f"{job.source.path}: ") for warning in caught]
        write_json({"summary": summary, "warnings": messages}, part.with_suffix(".json"))
    except IfmlError as error:
        return job.failed(str(error))
    except Exception as error:  # whatever one file does, the others finish
        return job.failed(f"unexpected {type(error).__name__}: {error}")
    return Outcome(job.source, part, summary, messages)


def summary_table(outcomes: list[Outcome]) -> pd.DataFrame:
    """A row an input. A status that an input does not have counts as 0."""
    table = pd.DataFrame(
        _front(item.source.name, item.source.about, item.summary) | item.summary for item in outcomes
    )
    counts = table.filter(regex="^(status|fit)_").select_dtypes("number")
    return table.drop(columns=counts.columns).join(counts.fillna(0).astype(int))


def _write_table(source: Input, options: Options, part: Path, threads: int | None) -> dict[str, Any]:
    fitter, domain = choose_fitter(options.method, options.model, options.domain, threads)
    if is_cohort(source.path):
        if source.marks or source.fs or options.invert:
            warnings.warn(
                "a cohort's cycles are taken as they are: marks, --fs and --invert do not apply", stacklevel=1
            )
        pieces = (_named(cycle_table(piece, fitter), source) for piece in iter_cohort(source.path))
        write_parquet(pieces, part)
        return summarize_table(pd.read_parquet(part, columns=["status", "fit_status", *SUMMARISED]))
    recording, beats = _marked_recording(source, options)
    table = beat_table(recording.signal, recording.fs, beats, fitter)
    write_parquet([_named(table, source)], part)
    about = {
        "channel": recording.channel,
        "fs": recording.fs,
        "duration_s": len(recording.signal) / recording.fs,
    }
    return about | summarize(recording.signal, recording.fs, table, domain=domain)


def _write_cycles(source: Input, options: Options, part: Path, threads: int | None) -> dict[str, Any]:
    if is_cohort(source.path):
        raise IfmlError("is already a cohort; `ifml train` takes several as data.path=[a.parquet,b.parquet]")
    recording, beats = _marked_recording(source, options)
    about = source.about | {"subject": source.subject, "device": source.about.get("device") or options.device}

    def pieces() -> Iterator[pa.Table]:
        for piece in cut_in_pieces(recording.signal, recording.fs, beats):
            table = _with_front(piece.table, source.name, about)
            yield to_arrow(Cohort(table, piece.cycles))

    write_parquet(pieces(), part)
    counts = beats["status"].value_counts()
    rejected = {f"status_{name}": count for name, count in counts.items() if name != "ok"}
    return {"beats": len(beats), "ok": int(counts.get("ok", 0)), **rejected}


def _marked_recording(source: Input, options: Options) -> tuple[Recording, pd.DataFrame]:
    recording = read(source.path, source.channel, source.fs)
    signal, fs = recording.signal, recording.fs
    if source.marks:
        marks = read_marks(source.marks, source.path).drop(
            columns=["recording", *source.about], errors="ignore"
        )
        return recording, complete_marks(marks, len(signal), fs, options.invert)
    return recording, find_beats(signal, fs, heart_rate_bpm=options.heart_rate_bpm, invert=options.invert)


def _named(table: pd.DataFrame, source: Input) -> pa.Table:
    return pa.Table.from_pandas(_with_front(table, source.name, source.about), preserve_index=False)


def _with_front(table: pd.DataFrame, name: str, about: dict[str, str]) -> pd.DataFrame:
    front = pd.DataFrame(_front(name, about, table.columns), index=table.index, dtype=str)
    return pd.concat([front, table], axis=1)


def _front(name: str, about: dict[str, str], taken: Container[str]) -> dict[str, str]:
    """The columns that say which input a row is from. A manifest's gets a prefix if its name is taken."""
    # A file's name need not be valid Unicode, but Parquet's text must.
    cells = {"recording": name.encode(errors="backslashreplace").decode()}
    for key, cell in about.items():
        cells[f"manifest_{key}" if key in taken or key in ("recording", "pressure") else key] = cell
    return cells
