"""`ifml cohort`."""

import warnings
from collections import Counter
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ifml.analysis.inputs import Input, expand_inputs
from ifml.analysis.jobs import Options
from ifml.analysis.parts import joined_parts
from ifml.cli import batch
from ifml.cli.typer_command import run_typer
from ifml.core.errors import IfmlError
from ifml.io.atomic import refuse_overwrite
from ifml.io.cohort import is_cohort
from ifml.io.tables import write_parquet


def main(arguments: list[str]) -> None:
    run_typer("cohort", arguments, cohort)


def cohort(
    inputs: Annotated[
        list[Path],
        Argument(help="Recordings, folders, or a manifest: path, subject, device, channel, fs, marks."),
    ],
    output: Annotated[Path, Option("--output", "-o", help="A .parquet file.")],
    channel: batch.Channel = None,
    fs: batch.Rate = None,
    device: Annotated[str, Option(help="The device, where no manifest names it.")] = "unknown",
    beats: batch.Marks = None,
    heart_rate: batch.HeartRate = batch.ANY_HEART_RATE,
    invert: batch.Invert = None,
    jobs: batch.Processes = None,
    scheduler: batch.Scheduler = None,
) -> None:
    """Cut the usable beats of recordings into a cohort for `ifml train`. A file's name is its subject."""
    if output.suffix.lower() != ".parquet":
        raise IfmlError(f"{output}: a cohort's name must end in .parquet")
    named = {path.absolute() for path in inputs}
    # A folder may hold an earlier cohort beside its recordings.
    sources = [
        item
        for item in expand_inputs(inputs, channel, fs, beats)
        if item.path in named or not is_cohort(item.path)
    ]
    if not sources:
        raise IfmlError(f"{inputs[0]}: holds cohorts, but no recordings")
    _warn_of_guessed_subjects(sources)
    refuse_overwrite([output], [*inputs, *(file for source in sources for file in source.files())])
    options = Options("cohort", heart_rate, invert, device=device)
    with batch.finished_inputs(sources, options, output, jobs, scheduler) as outcomes:
        write_parquet(joined_parts([outcome.part for outcome in outcomes]), output)


def _warn_of_guessed_subjects(sources: list[Input]) -> None:
    """Splits go by subject, so a wrong one lets a person leak from training into testing."""
    guessed = [item for item in sources if not item.about.get("subject")]
    if any(item.about for item in guessed):
        warnings.warn("the manifest has no subject for some rows, so their file names are used", stacklevel=1)
    if shared := [name for name, files in Counter(item.subject for item in guessed).items() if files > 1]:
        warnings.warn(
            f"files named {shared[0]} count as one subject; a manifest can tell them apart", stacklevel=1
        )
