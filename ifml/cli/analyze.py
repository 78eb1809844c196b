"""`ifml analyze`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ifml.analysis.fitter import choose_fitter
from ifml.batch.inputs import expand_inputs
from ifml.batch.jobs import Options, summary_table
from ifml.batch.parts import joined_parts
from ifml.cli import batch_command
from ifml.cli.typer_command import run_typer
from ifml.core.domain import Domain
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
    run_typer("analyze", words, analyze)


def analyze(
    inputs: Annotated[list[Path], Argument(help="Recordings, folders, manifests or cohorts.")],
    output: Annotated[Path, Option("--output", "-o", help="A .csv or .parquet file; - prints CSV.")],
    channel: batch_command.Channel = None,
    fs: batch_command.Rate = None,
    method: Annotated[str | None, Option(help="exact (default), pattern, grid or network.")] = None,
    model: Annotated[Path | None, Option(help="A trained network to use.")] = None,
    report: Annotated[
        Path | None, Option(metavar="[FILE.html]", help="Write a report; by default beside the table.")
    ] = None,
    summary: Annotated[Path | None, Option(help="Write a table with a row a recording.")] = None,
    beats: batch_command.Marks = None,
    heart_rate: batch_command.HeartRate = batch_command.ANY_HEART_RATE,
    invert: batch_command.Invert = None,
    domain: Annotated[
        tuple[float, float, float, float] | None,
        Option(metavar="LOW HIGH LOW HIGH", help="Ranges of u1 and u2. Default: 0.5 1.5 0.5 3."),
    ] = None,
    jobs: batch_command.Processes = None,
    scheduler: batch_command.Scheduler = None,
) -> None:
    """Find the beats of recordings, and write a table of their intrinsic frequencies."""
    if str(report) == _BESIDE_TABLE:
        report = Path("report.html") if str(output) == STANDARD_OUTPUT else output.with_suffix(".html")
    for table in filter(None, (output, summary)):
        check_table_path(table)
    chosen_domain = domain and Domain(domain[:2], domain[2:])
    _, used_domain = choose_fitter(method, model, chosen_domain, None)
    sources = expand_inputs(inputs, channel, fs, beats)
    refuse_overwrite(
        [output, report, summary], [model, *inputs, *(file for source in sources for file in source.files())]
    )
    options = Options("table", heart_rate, invert, method, model and model.absolute(), chosen_domain)

    with batch_command.finished_inputs(sources, options, output, jobs, scheduler) as outcomes:
        write_table(joined_parts([outcome.part for outcome in outcomes]), output)
        if summary:
            write_table(summary_table(outcomes), summary)
        if report:
            from ifml.reports.recording import recordings_page  # Matplotlib is slow to import

            recordings_page(outcomes, used_domain).write(report)
