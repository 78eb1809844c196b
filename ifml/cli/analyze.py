"""`ifml analyze`."""

import math
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import pandas as pd
from typer import Argument, Context, Option

from ifml.batch.inputs import Preparation, expand_inputs
from ifml.batch.jobs import Illustrator, Options
from ifml.batch.summaries import summary_table
from ifml.cli import batch_command
from ifml.cli.progress import Progress
from ifml.cli.typer_command import run_typer
from ifml.core.domain import Domain
from ifml.core.errors import IfmlError
from ifml.storage.atomic import refuse_overwrite
from ifml.storage.tables import STANDARD_OUTPUT, check_table_path, write_table

_BESIDE_TABLE = "<beside the table>"
# A recording's figures take about 100 kB of the report, or 350 kB in full.
_MOST_DRAWN, _MOST_DRAWN_IN_FULL = 300, 10


def main(arguments: list[str]) -> None:
    # `--report` may stand alone. Only an HTML name after it is its value, so it never swallows a recording.
    words = [
        f"--report={_BESIDE_TABLE}"
        if word == "--report" and not after.lower().endswith((".html", ".htm"))
        else word
        for word, after in zip(arguments, [*arguments[1:], ""], strict=False)
    ]
    run_typer("analyze", words, analyze, typed=shlex.join(["ifml", "analyze", *arguments]))


def analyze(
    context: Context,
    inputs: Annotated[list[Path], Argument(help="Recordings, folders, manifests or cohorts.")],
    output: Annotated[
        Path,
        Option(
            "--output",
            "-o",
            help="The table with one row per beat: a .csv, .xlsx or .parquet file, or - to print CSV.",
        ),
    ],
    summary: Annotated[
        Path | None, Option(help="Also write a table with one row per input, and its result.")
    ] = None,
    report: Annotated[
        Path | None, Option(metavar="[FILE.html]", help="Also write a report. Default name: the table's.")
    ] = None,
    by: Annotated[
        str | None,
        Option(metavar="COLUMN", help="Compare the groups that this column of the manifest names."),
    ] = None,
    comparison: Annotated[
        Path | None, Option(help="The table of differences for --by. Default: the table's name with -groups.")
    ] = None,
    channel: batch_command.Channel = None,
    fs: batch_command.Rate = None,
    start: batch_command.Start = None,
    stop: batch_command.Stop = None,
    highpass: batch_command.Highpass = None,
    detrend: batch_command.Detrend = False,
    beats: batch_command.Marks = None,
    ignore_marks: batch_command.IgnoreMarks = False,
    heart_rate: batch_command.HeartRate = batch_command.ANY_HEART_RATE,
    invert: batch_command.Invert = None,
    method: batch_command.Method = None,
    model: batch_command.Model = None,
    fallback: batch_command.Fallback = False,
    domain: batch_command.SearchDomain = None,
    jobs: batch_command.Processes = None,
    scheduler: batch_command.Scheduler = None,
) -> None:
    """Find the intrinsic frequencies of recordings: of each beat, and of each recording with an interval."""
    printing = str(output) == STANDARD_OUTPUT
    if str(report) == _BESIDE_TABLE:
        report = Path("report.html") if printing else output.with_suffix(".html")
    if comparison and by is None:
        raise IfmlError("--comparison needs --by, to say which groups to compare")
    for table in filter(None, (output, summary, comparison)):
        check_table_path(table)
    if by is not None and not comparison:
        comparison = Path("groups.csv") if printing else output.with_stem(f"{output.stem}-groups")
    model = model and model.absolute()
    options = Options("table", heart_rate, invert, method, model, batch_command.to_domain(domain), fallback)

    # SciPy's statistics and Matplotlib are slow to import, so only the options that need them do so.
    with Progress("Looking at the inputs") as progress:
        _, used_domain = options.fitter(None)
        sources = expand_inputs(
            inputs, channel, fs, beats, Preparation(highpass, detrend, start, stop), ignore_marks
        )
        read_files = [model, *inputs, *(file for source in sources for file in source.files())]
        refuse_overwrite([output, report, summary, comparison], read_files)
        if by is not None:
            from ifml.batch.groups import compare_groups, group_column

            by = group_column(by, sources)
        illustrator_of = _illustrators(used_domain, len(sources)) if report else lambda _: None

        with batch_command.finished_inputs(
            sources, options, output, jobs, scheduler, progress, illustrator_of
        ) as outcomes:
            if summary:
                write_table(summary_table(outcomes), summary)
            groups = compare_groups(outcomes, by) if by else None
            if groups and comparison:
                write_table(groups.differences, comparison)
                _print_differences(groups.differences, len(groups.left_out), progress)
                progress.print(f"comparison: {comparison}")
            if report:
                from ifml.reports.recording import recordings_page

                progress.update(f"Writing {report}")
                recordings_page(outcomes, options, used_domain, groups, context.obj).write(report)
                progress.print(f"report: {report}")


def _illustrators(domain: Domain, inputs: int) -> Callable[[int], Illustrator | None]:
    from ifml.reports.illustrator import RecordingIllustrator

    illustrator = RecordingIllustrator(domain, in_full=inputs <= _MOST_DRAWN_IN_FULL)
    return lambda position: illustrator if position < _MOST_DRAWN else None


def _print_differences(differences: pd.DataFrame, left_out: int, progress: Progress) -> None:
    for row in differences[differences["quantity"].isin(["omega1_bpm", "omega2_bpm"])].itertuples():
        subjects = (
            f"paired, n = {row.group_subjects}"
            if row.paired
            else f"n = {row.group_subjects} and {row.reference_subjects}"
        )
        size = f"{row.difference:+.1f} bpm" if math.isfinite(row.difference) else "no result"
        interval = f"95% interval {row.difference_low:+.1f} to {row.difference_high:+.1f}"
        interval = interval if math.isfinite(row.difference_low) else "too few subjects for an interval"
        frequency = row.quantity.removesuffix("_bpm")
        progress.print(f"{row.group} minus {row.reference}: {frequency} {size} ({interval}; {subjects})")
    if left_out:
        progress.print(
            f"warning: inputs left out of the comparison for want of a group or a result: {left_out}"
        )
