"""The work on one input, which a process or a cluster's worker can do by itself."""

import hashlib
import json
import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from ifml.analysis.cutting import cut_in_pieces
from ifml.analysis.fitter import Fitter, choose_fitter
from ifml.analysis.recording import Analysis, analyze_recording, clean_and_mark
from ifml.analysis.result import is_inverted
from ifml.batch.cohort_fits import write_cohort_fits
from ifml.batch.input_columns import with_input_columns
from ifml.batch.input_marks import marks_to_fit
from ifml.batch.inputs import AS_RECORDED, Input
from ifml.batch.warning_capture import captured_warnings
from ifml.core.domain import Domain
from ifml.core.errors import IfmlError
from ifml.core.version import __version__
from ifml.reading.read import read_to_analyze
from ifml.reading.recording import Recording
from ifml.storage.atomic import write_text
from ifml.storage.cohort import Cohort, is_cohort, to_arrow
from ifml.storage.tables import valid_text, write_parquet, write_table

Summary = dict[str, Any]
# Draws the figures of a recording's analysed stretch while the signal is in memory. It returns plain JSON.
Illustrator = Callable[[Recording, Analysis, tuple[float, float]], list[Any]]


@dataclass(frozen=True)
class Options:
    """What all inputs of a command share."""

    product: Literal["table", "cohort"]
    heart_rate_bpm: tuple[float, float]
    invert: bool | None
    method: str | None = None
    model: Path | None = None
    domain: Domain | None = None
    fallback: bool = False
    device: str = "unknown"

    def fitter(self, threads: int | None) -> tuple[Fitter, Domain]:
        return choose_fitter(self.method, self.model, self.domain, threads, fallback=self.fallback)


@dataclass(frozen=True)
class Outcome:
    """An input's rows are in the Parquet file `part`, unless there is an `error`."""

    source: Input
    part: Path
    summary: Summary = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    figures: list[Any] = field(default_factory=list)
    error: str | None = None


@dataclass(frozen=True)
class Job:
    source: Input
    options: Options
    folder: Path
    illustrator: Illustrator | None = None

    @cached_property
    def part(self) -> Path:
        """Named after all that decides its content, so that a stale one is never taken for finished."""
        files = [*self.source.files(), *([self.options.model] if self.options.model else [])]
        stamps = [(file.stat().st_size, file.stat().st_mtime_ns) for file in files if file.exists()]
        key = repr((self.source, self.options, self.illustrator, stamps, __version__))
        return self.folder / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.parquet"

    @property
    def note(self) -> Path:
        """The rest of the outcome. It is written last, so it also shows that the job is finished."""
        return self.part.with_suffix(".json")

    def finished(self) -> Outcome | None:
        try:
            note = json.loads(self.note.read_bytes())
        except (OSError, ValueError):
            return None
        return Outcome(self.source, self.part, **note) if self.part.exists() else None

    def failed(self, cause: str) -> Outcome:
        return Outcome(self.source, self.part, error=self.without_path(" ".join(cause.split())))

    def without_path(self, message: str) -> str:
        """Messages are shown under the input's name, and so need not begin with its path."""
        return valid_text(message.removeprefix(f"{self.source.path}: "))


def run_job(job: Job, threads: int = 1, on_progress: Callable[[str], None] | None = None) -> Outcome:
    """Running a job twice writes the same files twice, so a cluster may repeat it."""
    if not job.folder.is_dir():
        return job.failed(
            f"its worker cannot see {job.folder.parent}; write to a folder that all machines share"
        )
    try:
        with captured_warnings() as messages:
            if job.options.product == "cohort":
                note = {"summary": _cut_recording(job)}
            elif is_cohort(job.source.path):
                note = {"summary": _analyze_cohort(job, threads, on_progress)}
            else:
                note = _analyze_recording(job, threads)
        text = json.dumps(
            note | {"warnings": list(map(job.without_path, messages))}, default=lambda number: number.item()
        )
        write_text(job.note, text)
    except IfmlError as error:
        return job.failed(str(error))
    except MemoryError:
        return job.failed("there is not enough memory for it; close other programs, or lower --jobs")
    except Exception as error:  # whatever one file does, the others finish
        return job.failed(f"unexpected {type(error).__name__}: {error}")
    return Outcome(job.source, job.part, **json.loads(text))


def read_input(source: Input) -> Recording:
    return read_to_analyze(source.path, source.channel, source.fs, source.preparation.highpass_hz)


def marking_settings(source: Input, options: Options) -> dict[str, Any]:
    """The keyword arguments that `analyze_recording` and `clean_and_mark` share, but for the marks."""
    return {"heart_rate_bpm": options.heart_rate_bpm, "invert": options.invert, **asdict(source.preparation)}


def _analyze_recording(job: Job, threads: int) -> dict[str, Any]:
    source = job.source
    fitter, domain = job.options.fitter(threads)
    recording = read_input(source)
    analysis = analyze_recording(
        recording.signal,
        recording.fs,
        fitter=fitter,
        domain=domain,
        marks=marks_to_fit(source),
        **marking_settings(source, job.options),
    )
    write_table(with_input_columns(analysis.table, source.name, source.about), job.part)
    summary = {
        "channel": valid_text(recording.channel),
        "fs": recording.fs,
        "duration_s": len(recording.signal) / recording.fs,
        **analysis.summary,
        **_settings_used(source, analysis.table),
    }
    return {"summary": summary, "figures": _figures(job, recording, analysis)}


def _figures(job: Job, recording: Recording, analysis: Analysis) -> list[Any]:
    chosen, duration_s = job.source.preparation, len(recording.signal) / recording.fs
    window = chosen.start_s or 0.0, min(chosen.stop_s or duration_s, duration_s)
    try:
        return job.illustrator(recording, analysis, window) if job.illustrator else []
    except Exception as error:  # the numbers are worth having without them
        warnings.warn(f"its figures could not be drawn ({type(error).__name__}: {error})", stacklevel=1)
        return []


def _analyze_cohort(job: Job, threads: int, on_progress: Callable[[str], None] | None) -> Summary:
    source = job.source
    if source.marks or source.fs or job.options.invert or source.preparation != AS_RECORDED:
        warnings.warn(
            "a cohort's cycles are taken as they are: marks, --fs, --invert, --highpass, --detrend, --start "
            "and --stop do not apply",
            stacklevel=1,
        )
    return write_cohort_fits(source, job.part, job.options.fitter, threads, on_progress)


def _cut_recording(job: Job) -> Summary:
    source = job.source
    if is_cohort(source.path):
        raise IfmlError("is already a cohort; `ifml train` takes several as data.path=[a.parquet,b.parquet]")
    recording = read_input(source)
    cleaned, beats = clean_and_mark(
        recording.signal, recording.fs, marks=marks_to_fit(source), **marking_settings(source, job.options)
    )
    device = source.about.get("device") or job.options.device
    about = source.about | {"subject": valid_text(source.subject), "device": device}
    pieces = (
        Cohort(with_input_columns(piece.table, source.name, about), piece.cycles)
        for piece in cut_in_pieces(cleaned.signal, recording.fs, beats)
    )
    write_parquet(map(to_arrow, pieces), job.part)
    counts = beats["status"].value_counts()
    return {
        "beats": len(beats),
        "ok": counts.get("ok", 0),
        **{f"status_{status}": count for status, count in counts.items() if status != "ok"},
        "inverted": is_inverted(beats),
        "mains_hz": cleaned.mains_hz,
        **_settings_used(source, beats),
    }


def _settings_used(source: Input, beats: pd.DataFrame) -> Summary:
    settings = {name: value for name, value in asdict(source.preparation).items() if value}
    if source.marks is None:
        return settings
    edited = (beats["edited"].fillna("") != "").sum() if "edited" in beats else 0
    return settings | {"marks": valid_text(str(source.marks)), "edited_beats": edited}
