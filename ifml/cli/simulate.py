"""`ifml simulate`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
from typer import Option

from ifml.cli.example_files import write_examples
from ifml.cli.typer_command import run_typer
from ifml.core.errors import IfmlError, require_choice
from ifml.core.prepare import prepare
from ifml.simulation.arteries import SITES
from ifml.simulation.conditions import CONDITIONS
from ifml.simulation.pulses import GRID, Pulses
from ifml.simulation.recordings import VirtualRecording, virtual_recordings
from ifml.simulation.sensors import SENSORS
from ifml.simulation.subjects import DEVICES, SUBJECT_PREFIX, virtual_cohort
from ifml.solvers.solve import solve
from ifml.storage.cohort import write_cohort
from ifml.storage.edited_tables import read_sheet
from ifml.storage.tables import write_table

_COHORT_SUBJECTS, _RECORDED_SUBJECTS, _STUDY_SUBJECTS = 1000, 3, 24


def main(arguments: list[str]) -> None:
    run_typer("simulate", arguments, simulate)


def simulate(
    output: Annotated[
        Path, Option("--output", "-o", help="A .parquet file for a cohort, or a folder for recordings.")
    ],
    subjects: Annotated[
        int | None,
        Option(
            min=1,
            help=f"How many subjects to simulate. Default: {_COHORT_SUBJECTS} for a cohort, "
            f"{_RECORDED_SUBJECTS} for recordings, {_STUDY_SUBJECTS} for a study.",
        ),
    ] = None,
    seed: Annotated[int, Option(min=0, help="The same seed gives the same subjects.")] = 0,
    site: Annotated[
        list[str] | None,
        Option(
            help=f"Where the pulse is taken: {', '.join(SITES)}. Repeat the option for several sites. "
            "Default: all, or carotid for a study."
        ),
    ] = None,
    device: Annotated[
        list[str] | None,
        Option(
            help=f"The sensor: {', '.join(SENSORS)}. Repeat the option for several. "
            "Default: the first three in turn, or tonometer for a study."
        ),
    ] = None,
    seconds: Annotated[
        float, Option(min=3, max=86_400, help="The length of each recording, in seconds.")
    ] = 30.0,
    condition: Annotated[str, Option(help=f"What the recordings show: {', '.join(CONDITIONS)}.")] = "steady",
    study: Annotated[
        bool,
        Option(
            "--study",
            help="Record two groups, with supple and with stiff arteries. "
            "The manifest gives each subject's group and true frequencies.",
        ),
    ] = False,
    examples: Annotated[
        bool,
        Option("--examples", help="Write the three files that the manual's examples read, and nothing else."),
    ] = False,
) -> None:
    """Simulate subjects: a cohort with one cycle per site, or recordings with true feet and notches."""
    if examples:
        write_examples(output)
        print(f"simulated examples: {output}")
        return
    sites = tuple(dict.fromkeys(site or (["carotid"] if study else SITES)))
    devices = tuple(device or (["tonometer"] if study else DEVICES))
    for option, names, allowed in (("--site", sites, SITES), ("--device", devices, tuple(SENSORS))):
        for name in names:
            require_choice(option, name, allowed)
    require_choice("--condition", condition, tuple(CONDITIONS))
    if study and condition != "steady":
        raise IfmlError("--study has true frequencies only in a steady rhythm; leave out --condition")

    if output.suffix.lower() == ".parquet":
        if study or condition != "steady":
            raise IfmlError(f"{output}: --study and --condition make recordings, so name a folder")
        write_cohort(virtual_cohort(subjects or _COHORT_SUBJECTS, seed, sites, devices), output)
        print(f"simulated cohort: {output}")
    elif output.suffix and not output.is_dir():
        raise IfmlError(f"{output}: name a .parquet file for a cohort, or a folder for recordings")
    else:
        count = subjects or (_STUDY_SUBJECTS if study else _RECORDED_SUBJECTS)
        _write_folder(virtual_recordings(count, seed, sites, devices, seconds, condition, study), output)


def _write_folder(recordings: Iterable[VirtualRecording], folder: Path) -> None:
    manifest = folder / "manifest.csv"
    if manifest.exists() and not _is_simulated(manifest):
        raise IfmlError(f"{manifest}: lists other recordings, and would be replaced; choose another folder")
    rows = [_write(item, folder) for item in recordings]
    write_table(pd.DataFrame(rows), manifest)
    print(f"{len(rows)} simulated recordings: {manifest}")


def _is_simulated(manifest: Path) -> bool:
    sheet = read_sheet(manifest)
    return "path" in sheet and sheet["path"].str.startswith(SUBJECT_PREFIX).all()


def _write(item: VirtualRecording, folder: Path) -> dict[str, str | float]:
    """Write a recording and its true marks, and return its row of the manifest."""
    name, signal = f"{item.subject}-{item.site}.csv", item.recording.signal
    samples = {"time_s": np.arange(len(signal)) / item.recording.fs, "pressure": signal}
    write_table(pd.DataFrame(samples).round({"time_s": 6, "pressure": 3}), folder / name)
    marks = item.marks.round(5)
    if item.spoilt.any():
        marks["status"] = np.where(item.spoilt, "spoilt", "ok")
    write_table(marks, folder / "marks" / name)
    row = {"path": name, "subject": item.subject, "device": item.device, "site": item.site}
    # A study's manifest leaves the marks to the detector, as a real one's would.
    if item.group:
        return {**row, "group": item.group, **_true_frequencies(item.pulse)}
    return {**row, "marks": f"marks/{name}"}


def _true_frequencies(pulse: Pulses) -> dict[str, float]:
    """Of the noise-free beat, split at its true notch."""
    fit = solve(prepare(pulse.sample(np.array([GRID + 1]))), pulse.notch).to_physical(pulse.period_s)
    return {f"true_{name}": round(fit[name].item(), 2) for name in ("omega1_bpm", "omega2_bpm")}
