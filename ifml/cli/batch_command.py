"""What the commands that take recordings share: their options, and the run over many inputs."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import zip_longest
from pathlib import Path
from typing import Annotated

from typer import Option

from ifml.batch.inputs import Input
from ifml.batch.jobs import Illustrator, Job, Options, Outcome
from ifml.batch.parts import join_parts, make_parts_folder, tidy_parts_folder
from ifml.batch.workers import run_jobs
from ifml.cli.progress import Progress
from ifml.cli.result_lines import headline, remark_lines
from ifml.core.domain import Domain
from ifml.core.errors import IfmlError
from ifml.storage.tables import STANDARD_OUTPUT

Channel = Annotated[
    str | None, Option(help="The channel's name, or its number from 0. Default: the arterial pressure.")
]
Rate = Annotated[
    float | None, Option("--fs", metavar="HZ", help="The sampling rate, for files that do not give it.")
]
Start = Annotated[
    float | None,
    Option(metavar="S", help="Leave out what comes before this time, in seconds from the first sample."),
]
Stop = Annotated[float | None, Option(metavar="S", help="Leave out what comes after this time, in seconds.")]
Highpass = Annotated[
    float | None,
    Option(
        metavar="HZ",
        help="Undo a sensor's first-order high-pass filter (AC coupling) that has this cut-off frequency. "
        "This implies --detrend.",
    ),
]
Detrend = Annotated[
    bool, Option("--detrend", help="Remove slow drift of the baseline before the beats are fitted.")
]
Marks = Annotated[
    Path | None,
    Option(
        "--beats",
        help="Take the marks (feet and notches) from this beat table, or from this folder that ifml review "
        "wrote. Default: the marks that a manifest names, or that ifml review saved beside the recording.",
    ),
]
IgnoreMarks = Annotated[
    bool, Option("--ignore-marks", help="Detect the beats, even where a manifest or ifml review has marks.")
]
HeartRate = Annotated[
    tuple[float, float], Option(metavar="LOW HIGH", help="The heart rates to look for, in beats per minute.")
]
Invert = Annotated[
    bool | None,
    Option(help="Whether to turn the signal upside down, as a camera's needs. Default: its shape decides."),
]
Method = Annotated[
    str | None,
    Option(
        help="How to fit each beat: exact (the default), pattern or grid (the searches of Tavallali et al.), "
        "or network (the shipped model, or --model)."
    ),
]
Model = Annotated[
    Path | None, Option(help="Fit each beat with the network in this .safetensors or .ckpt file.")
]
Fallback = Annotated[
    bool, Option("--fallback", help="Use the network, but the exact solver where the network is unreliable.")
]
SearchDomain = Annotated[
    tuple[float, float, float, float] | None,
    Option(
        metavar="LOW HIGH LOW HIGH",
        help="The range of frequencies to search: first in half periods per systole (u1), then in half "
        "periods per diastole (u2). Default: 0.5 1.5 0.5 3.",
    ),
]
Processes = Annotated[int | None, Option("--jobs", min=1, help="How many local cores to use. Default: all.")]
Scheduler = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Run on the Dask cluster that has its scheduler at this address."),
]


def to_domain(bounds: tuple[float, float, float, float] | None) -> Domain | None:
    return bounds and Domain(bounds[:2], bounds[2:])


@contextmanager
def finished_inputs(
    inputs: list[Input],
    options: Options,
    output: Path,
    cores: int | None,
    scheduler: str | None,
    progress: Progress,
    illustrators: Sequence[Illustrator | None] = (),
) -> Iterator[list[Outcome]]:
    """Work through the inputs, write their rows to `output`, and yield all outcomes in the order given.

    If some inputs failed, this raises an error after the block. `illustrators` go with the inputs.
    """
    printing = str(output) == STANDARD_OUTPUT
    if scheduler and printing:
        raise IfmlError("--scheduler needs -o to be a file in a folder that the workers share")
    folder, complete = make_parts_folder(output), False
    try:
        jobs = [
            Job(source, options, folder, drawing) for source, drawing in zip_longest(inputs, illustrators)
        ]
        outcomes = _run(jobs, cores, scheduler, progress)
        parts = [outcome.part for outcome in outcomes if not outcome.error]
        if len(inputs) == 1 and not parts:
            raise IfmlError(f"{inputs[0].title}: {outcomes[0].error}")
        if printing:
            progress.stop()  # the table may go to the same terminal
        if parts:
            progress.update(f"Writing {output}")
            join_parts(parts, output)
        yield outcomes
        complete = len(parts) == len(inputs)
    finally:
        tidy_parts_folder(folder, keep_finished=not (complete or printing))
    if not complete:
        rest = f"; the other {len(parts)} are in {output}" if parts and not printing else ""
        raise IfmlError(f"{len(inputs) - len(parts)} of {len(inputs)} inputs failed{rest}")


def _run(jobs: list[Job], cores: int | None, scheduler: str | None, progress: Progress) -> list[Outcome]:
    by_part: dict[Path, Outcome] = {}
    several = len(jobs) > 1
    progress.update(f"0 of {len(jobs):,} inputs done" if several else f"Working on {jobs[0].source.title}")
    with closing(run_jobs(jobs, cores, scheduler, progress)) as outcomes:
        for outcome in outcomes:
            by_part[outcome.part] = outcome
            progress.update(f"{len(by_part):,} of {len(jobs):,} inputs done")
            counter = f"[{len(by_part)}/{len(jobs)}] " if several else ""
            title = outcome.source.title
            if not outcome.error:
                progress.print(f"{counter}{title}: {headline(outcome.summary)}")
            elif several:
                progress.print(f"{counter}error: {title}: {outcome.error}")
            for line in remark_lines(outcome):
                progress.print(line)
    return [by_part[job.part] for job in jobs]
