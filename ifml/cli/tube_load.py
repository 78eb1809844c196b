"""`ifml tube-load`: fit, compare and apply tube-load models."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
from typer import Argument, Option

import ifml.tubeload.population as population
from ifml.cli.typer_command import run_typer
from ifml.core.errors import IfmlError, require_choice
from ifml.reading.read import read, source_files
from ifml.storage.atomic import refuse_overwrite
from ifml.storage.tables import STANDARD_OUTPUT, check_table_path, write_table
from ifml.tubeload.excerpt import FIT_BEATS, TEST_BEATS
from ifml.tubeload.pair_files import PairOnDisk, common_unit, naming, read_manifest
from ifml.tubeload.protocol import SubjectFits
from ifml.tubeload.search import MODELS
from ifml.tubeload.tube import Tube, load

Table = Annotated[
    Path | None,
    Option("--output", "-o", help="A table to write, with one row per subject and model; - prints it."),
]
Report = Annotated[Path | None, Option(help="An HTML report to write.")]
Model = Annotated[str, Option(help=f"The model that --save writes: {', '.join(MODELS)}.")]
FitBeats = Annotated[int, Option(min=1, help="The number of beats to fit the models to.")]
TestBeats = Annotated[int, Option(min=1, help="The number of following beats to test them on.")]
Rate = Annotated[float | None, Option(help="The sampling rate in Hz, for files that do not give it.")]


def main(arguments: list[str]) -> None:
    about = "Tube-load models of the artery from a central site (inlet) to a peripheral one (outlet)."
    run_typer("tube-load", arguments, fit, compare, apply, about=about)


def fit(
    inlet: Annotated[Path, Argument(help="The central recording, from near the heart.")],
    outlet: Annotated[
        Path | None, Argument(help="The peripheral recording, if it is in another file.")
    ] = None,
    inlet_channel: Annotated[str | None, Option(help="The central channel's name or number.")] = None,
    outlet_channel: Annotated[str | None, Option(help="The peripheral channel's name or number.")] = None,
    fs: Rate = None,
    output: Table = None,
    report: Report = None,
    save: Annotated[Path | None, Option(help="Save the fit to this JSON file, which apply reads.")] = None,
    model: Model = "uniform",
    fit_beats: FitBeats = FIT_BEATS,
    test_beats: TestBeats = TEST_BEATS,
) -> None:
    """Fit three models of the artery to one subject's central and peripheral pressure.

    The artery is a uniform tube, a tapered one, or one whose taper is constrained to the anatomical range.
    Each model is fitted to some beats, and tested on those that follow.
    """
    pair = PairOnDisk(inlet, outlet or inlet, inlet_channel, outlet_channel, fs)
    _check_outputs(output, report, save, model, pair.files())
    fits, unit = pair.compare(fit_beats, test_beats)
    if save:
        fits.tubes[model].save(save)
    _deliver({inlet.stem: fits}, unit, [], output, report)


def compare(
    manifest: Annotated[
        Path,
        Argument(
            help="A table with one row per subject. It has the columns subject and inlet (the central "
            "recording), and may have outlet, inlet_channel, outlet_channel and fs."
        ),
    ],
    output: Table = None,
    report: Report = None,
    save: Annotated[
        Path | None, Option(help="Save the median parameters to this JSON file, which apply reads.")
    ] = None,
    model: Model = "uniform",
    fit_beats: FitBeats = FIT_BEATS,
    test_beats: TestBeats = TEST_BEATS,
) -> None:
    """Fit the uniform, tapered and constrained models to many subjects, and compare them."""
    pairs = read_manifest(manifest)
    _check_outputs(
        output, report, save, model, [manifest, *(f for pair in pairs.values() for f in pair.files())]
    )
    fits_by_subject, units, skipped = {}, {}, []
    for subject, pair in pairs.items():
        try:
            fits_by_subject[subject], units[subject] = pair.compare(fit_beats, test_beats)
        except IfmlError as error:
            skipped.append(f"{subject} is left out: {error}")
            warnings.warn(skipped[-1], stacklevel=1)
    if not fits_by_subject:
        raise IfmlError(f"{manifest}: none of its subjects could be fitted; the warnings say why")
    with naming(manifest):
        unit = common_unit(units.values())
    if save:
        population.median_tube(population.subject_table(fits_by_subject), model).save(save)
    _deliver(fits_by_subject, unit, skipped, output, report)
    if skipped:
        raise IfmlError(
            f"{len(skipped)} of {len(pairs)} subjects failed; the results are those of the others"
        )


def apply(
    recording: Annotated[Path, Argument(help="A peripheral recording.")],
    output: Annotated[
        Path, Option("--output", "-o", help="The .csv file for the estimate, or - to print it.")
    ],
    saved: Annotated[Path | None, Option("--fit", help="The tube to use: a file that --save wrote.")] = None,
    ptt_ms: Annotated[
        float | None, Option(help="In place of --fit: the pulse's transit time, in milliseconds.")
    ] = None,
    reflection: Annotated[
        float | None, Option(help="With --ptt-ms: how strongly the far end reflects, from -1 to 1.")
    ] = None,
    taper: Annotated[
        float | None, Option(help="With --ptt-ms: how much the tube narrows (qL). Default: 0.")
    ] = None,
    channel: Annotated[str | None, Option(help="The peripheral channel's name or number.")] = None,
    fs: Rate = None,
) -> None:
    """Estimate central pressure from a peripheral recording, as a file that ifml analyze reads."""
    if str(output) != STANDARD_OUTPUT and output.suffix.lower() != ".csv":
        raise IfmlError(f"{output}: the central recording's name must end in .csv")
    tube = _chosen_tube(saved, ptt_ms, reflection, taper)
    peripheral = read(recording, channel, fs)
    refuse_overwrite([output], [saved, *source_files(recording)])
    with naming(recording):
        central = tube.predict_inlet(peripheral.signal, peripheral.fs)
    column = f"pressure ({peripheral.unit})" if peripheral.unit else "pressure"
    write_table(pd.DataFrame({"time_s": np.arange(len(central)) / peripheral.fs, column: central}), output)


def _chosen_tube(
    saved: Path | None, ptt_ms: float | None, reflection: float | None, taper: float | None
) -> Tube:
    if saved and (ptt_ms, reflection, taper) == (None, None, None):
        return load(saved)
    if saved or ptt_ms is None or reflection is None:
        raise IfmlError("give either --fit FILE, or --ptt-ms and --reflection (and --taper, if any)")
    if not 1 <= ptt_ms <= 1000:  # a smaller value was given in seconds
        raise IfmlError(f"--ptt-ms is {ptt_ms:g}; it must be in milliseconds, from 1 to 1000")
    return Tube(ptt_ms / 1000, reflection, taper or 0.0)


def _check_outputs(
    table: Path | None, report: Path | None, save: Path | None, model: str, inputs: Sequence[Path]
) -> None:
    require_choice("--model", model, MODELS)
    if table:
        check_table_path(table)
    refuse_overwrite([table, report, save], inputs)


def _deliver(
    fits_by_subject: Mapping[str, SubjectFits],
    unit: str,
    skipped: list[str],
    table: Path | None,
    report: Path | None,
) -> None:
    subjects = population.subject_table(fits_by_subject)
    if table:
        write_table(subjects, table)
    if report:
        from ifml.reports.tube_load import write_report  # Matplotlib is slow to import

        write_report(fits_by_subject, unit, skipped, report)
    if str(table) != STANDARD_OUTPUT:
        for summarize in (
            population.validity_table,
            population.parameter_table,
            population.transit_time_table,
        ):
            print(summarize(subjects).to_string(index=False), end="\n\n")
        print(population.tangent_summary(subjects), f"RMSE is in {unit or 'signal units'}.")
        if len(fits_by_subject) > 1:
            print(f"{len(fits_by_subject)} subjects. {population.LEGEND}")
