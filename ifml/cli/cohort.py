"""`ifml cohort`."""

import warnings
from collections import Counter
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ifml.batch.inputs import Input, Preparation, expand_inputs
from ifml.batch.jobs import Options
from ifml.cli import batch_command
from ifml.cli.progress import Progress
from ifml.cli.typer_command import run_typer
from ifml.core.errors import IfmlError
from ifml.signals.onsets.rhythm import DEFAULT_HEART_RATE_BPM
from ifml.storage.atomic import refuse_overwrite
from ifml.storage.cohort import is_cohort


def main(arguments: list[str]) -> None:
    run_typer("cohort", arguments, cohort)


def cohort(
    inputs: Annotated[
        list[Path],
        Argument(help="Recordings, folders, or a manifest that gives each file's subject and device."),
    ],
    output: Annotated[Path, Option("--output", "-o", help="The cohort to write: a .parquet file.")],
    channel: batch_command.Channel = None,
    fs: batch_command.Rate = None,
    device: Annotated[str, Option(help="The name of the device, where no manifest gives it.")] = "unknown",
    start: batch_command.Start = None,
    stop: batch_command.Stop = None,
    highpass: batch_command.Highpass = None,
    detrend: batch_command.Detrend = False,
    beats: batch_command.Marks = None,
    ignore_marks: batch_command.IgnoreMarks = False,
    heart_rate: batch_command.HeartRate = DEFAULT_HEART_RATE_BPM,
    invert: batch_command.Invert = None,
    jobs: batch_command.Processes = None,
    scheduler: batch_command.Scheduler = None,
) -> None:
    """Cut the usable beats of recordings into a cohort for ifml train.

    A cohort is a file of single cycles, each with its notch and its subject. Unless a manifest (a table that
    lists the recordings) names the subjects, each file's name is taken as its subject.
    """
    if output.suffix.lower() != ".parquet":
        raise IfmlError(f"{output}: a cohort's name must end in .parquet")
    with Progress("Looking at the inputs") as progress:
        named = {path.absolute() for path in inputs}
        found = expand_inputs(
            inputs, channel, fs, beats, Preparation(highpass, detrend, start, stop), ignore_marks
        )
        # A folder may hold an earlier cohort beside its recordings.
        sources = [item for item in found if item.path in named or not is_cohort(item.path)]
        if not sources:
            raise IfmlError(f"{inputs[0]}: holds cohorts, but no recordings")
        _warn_of_guessed_subjects(sources)
        refuse_overwrite([output], [*inputs, *(file for source in sources for file in source.files())])
        options = Options("cohort", heart_rate, invert, device=device)
        with batch_command.finished_inputs(sources, options, output, jobs, scheduler, progress) as outcomes:
            if cycles := sum(outcome.summary.get("ok", 0) for outcome in outcomes):
                progress.print(f"cohort of {cycles:,} cycles: {output}")


def _warn_of_guessed_subjects(sources: list[Input]) -> None:
    """Splits go by subject, so a wrong one lets a person leak from training into testing."""
    guessed = [item for item in sources if not item.about.get("subject")]
    if any(item.about for item in guessed):
        warnings.warn(
            "the manifest has no subject for some rows, so their file names are used; give it a column "
            "`subject`, or one person's recordings may end up in both training and testing",
            stacklevel=1,
        )
    files_per_subject = Counter({item.path: item.subject for item in guessed}.values())
    if shared := [name for name, files in files_per_subject.items() if files > 1]:
        warnings.warn(
            f"files named {shared[0]} count as one subject; a manifest can tell them apart", stacklevel=1
        )
