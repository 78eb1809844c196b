"""What `ifml analyze` and `ifml cohort` share: their options, and the run over many inputs."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from ifml.analysis.summary import counts
from ifml.batch.inputs import Input
from ifml.batch.jobs import Job, Options, Outcome
from ifml.batch.parts import make_parts_folder, tidy_parts_folder
from ifml.batch.workers import run_jobs
from ifml.core.errors import IfmlError
from ifml.storage.tables import STANDARD_OUTPUT

Channel = Annotated[str | None, typer.Option(help="Name, or number from 0. Default: the arterial pressure.")]
Rate = Annotated[float | None, typer.Option("--fs", help="Sampling rate in Hz, for files that give none.")]
Marks = Annotated[Path | None, typer.Option("--beats", help="An edited beat table, whose marks are used.")]
HeartRate = Annotated[
    tuple[float, float], typer.Option(metavar="LOW HIGH", help="Beats a minute to look for.")
]
Invert = Annotated[
    bool | None, typer.Option(help="Turn the signal over, or do not. Default: decide from it.")
]
Processes = Annotated[int | None, typer.Option("--jobs", min=1, help="Local cores to use. Default: all.")]
Scheduler = Annotated[str | None, typer.Option(help="Address of a Dask scheduler to run on.")]
ANY_HEART_RATE = (20.0, 600.0)


@contextmanager
def finished_inputs(
    inputs: list[Input], options: Options, output: Path, processes: int | None, scheduler: str | None
) -> Iterator[list[Outcome]]:
    """Yield the inputs that succeeded, in the order given. If any did not, fail after the block."""
    printing = str(output) == STANDARD_OUTPUT
    if scheduler and printing:
        raise IfmlError("--scheduler needs -o to be a file in a folder that the workers share")
    folder, complete = make_parts_folder(output), False
    try:
        outcomes = _run([Job(source, options, folder) for source in inputs], processes, scheduler)
        succeeded = [outcome for outcome in outcomes if not outcome.error]
        if succeeded:
            yield succeeded
        complete = len(succeeded) == len(inputs)
    finally:
        tidy_parts_folder(folder, keep_finished=not (complete or printing))
    if not complete:
        rest = f"; the other {len(succeeded)} are in {output}" if succeeded else ""
        raise IfmlError(
            outcomes[0].error
            if len(inputs) == 1
            else f"{len(inputs) - len(succeeded)} of {len(inputs)} inputs failed{rest}"
        )


def _run(jobs: list[Job], processes: int | None, scheduler: str | None) -> list[Outcome]:
    console = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    by_source = {}
    with (
        Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress,
        closing(run_jobs(jobs, processes, scheduler)) as outcomes,
    ):
        for outcome in progress.track(outcomes, total=len(jobs), description="Inputs"):
            by_source[repr(outcome.source)] = outcome
            for message in outcome.warnings:
                console.print(f"warning: {outcome.source.name}: {message}")
            if not outcome.error:
                console.print(_one_line(outcome))
            elif len(jobs) > 1:
                console.print(f"error: {outcome.error}")
    return [by_source[repr(job.source)] for job in jobs]


def _one_line(outcome: Outcome) -> str:
    summary = outcome.summary
    line = f"{outcome.source.name}: {summary['ok']} of {summary['beats']} beats ok"
    if reasons := counts(summary, "status_"):
        line += f" ({reasons})"
    if "omega1_bpm_median" in summary:
        line += "; median omega1 {omega1_bpm_median:.1f}, omega2 {omega2_bpm_median:.1f} bpm".format(
            **summary
        )
    if summary.get("fit_ok", 0) < summary["ok"] and (fits := counts(summary, "fit_")):
        line += f"; fits: {fits}"
    return line
