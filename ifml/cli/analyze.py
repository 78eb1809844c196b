"""`ifml analyze`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from ifml.batch.inputs import Preparation, expand_inputs
from ifml.batch.jobs import Options
from ifml.batch.summaries import summary_table
from ifml.cli import batch_command
from ifml.cli.progress import Progress
from ifml.cli.result_lines import comparison_lines
from ifml.cli.typer_command import run_typer
from ifml.core.errors import IfmlError
from ifml.inference.loading import model_path
from ifml.signals.onsets.rhythm import DEFAULT_HEART_RATE_BPM
from ifml.storage.atomic import refuse_overwrite
from ifml.storage.tables import STANDARD_OUTPUT, check_table_path, write_table

_BESIDE_TABLE = "<beside the table>"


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
    inputs: Annotated[
        list[Path],
        Argument(help="Recordings, folders of them, manifests (tables that list recordings) or cohorts."),
    ],
    output: Annotated[
        Path,
        Option(
            "--output",
            "-o",
            help="The table with one row per beat: a .csv, .xlsx or .parquet file, or - to print CSV.",
        ),
    ],
    summary: Annotated[
        Path | None, Option(help="Also write this table, with the result of each input in one row.")
    ] = None,
    report: Annotated[
        Path | None,
        Option(
            metavar="[FILE.html]",
            help="Also write a report with figures. By default it has the table's name, with .html.",
        ),
    ] = None,
    by: Annotated[
        str | None,
        Option(metavar="COLUMN", help="Compare the groups that this column of the manifest names."),
    ] = None,
    comparison: Annotated[
        Path | None,
        Option(help="Where --by writes its differences. Default: the name of --output, with -groups added."),
    ] = None,
    channel: batch_command.Channel = None,
    fs: batch_command.Rate = None,
    start: batch_command.Start = None,
    stop: batch_command.Stop = None,
    highpass: batch_command.Highpass = None,
    detrend: batch_command.Detrend = False,
    beats: batch_command.Marks = None,
    ignore_marks: batch_command.IgnoreMarks = False,
    heart_rate: batch_command.HeartRate = DEFAULT_HEART_RATE_BPM,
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
        comparison = Path("beats-groups.csv") if printing else output.with_stem(f"{output.stem}-groups")
    model = model and model_path(model).absolute()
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
        if report:
            from ifml.reports.illustrator import illustrators
            from ifml.reports.recording import recordings_page
        drawing = illustrators(used_domain, len(sources)) if report else []

        with batch_command.finished_inputs(
            sources, options, output, jobs, scheduler, progress, drawing
        ) as outcomes:
            if summary:
                write_table(summary_table(outcomes), summary)
            groups = compare_groups(outcomes, by) if by else None
            if groups and comparison:
                write_table(groups.differences, comparison)
                for line in comparison_lines(groups.differences, groups.left_out):
                    progress.print(line)
                progress.print(f"comparison: {comparison}")
            if report:
                progress.update(f"Writing {report}")
                recordings_page(outcomes, options, used_domain, groups, context.obj).write(report)
                progress.print(f"report: {report}")
