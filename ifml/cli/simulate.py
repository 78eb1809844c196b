"""`ifml simulate`."""

from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
from typer import Option

from ifml.cli.typer_command import run_typer
from ifml.core.errors import IfmlError, require_choice
from ifml.simulation.arteries import SITES
from ifml.simulation.recordings import VirtualRecording, virtual_recordings
from ifml.simulation.sensors import SENSORS
from ifml.simulation.subjects import DEVICES, SUBJECT_PREFIX, virtual_cohort
from ifml.storage.cohort import write_cohort
from ifml.storage.edited_tables import read_sheet
from ifml.storage.tables import write_table


def main(arguments: list[str]) -> None:
    run_typer("simulate", arguments, simulate)


def simulate(
    output: Annotated[
        Path, Option("--output", "-o", help="A .parquet file for a cohort, or a folder for recordings.")
    ],
    subjects: Annotated[
        int | None, Option(min=1, help="Default: 1000 for a cohort, 3 for recordings.")
    ] = None,
    seed: Annotated[int, Option(min=0)] = 0,
    site: Annotated[
        list[str] | None, Option(help=f"{', '.join(SITES)}; may be repeated. Default: all.")
    ] = None,
    device: Annotated[
        list[str] | None,
        Option(help=f"{', '.join(SENSORS)}; may be repeated. Default: the first three in turn."),
    ] = None,
    seconds: Annotated[float, Option(min=3, max=86_400, help="Length of each recording.")] = 30.0,
) -> None:
    """Write virtual subjects: a cohort with a cycle a site, or recordings with their true marks."""
    sites, devices = tuple(dict.fromkeys(site or SITES)), tuple(device or DEVICES)
    for option, names, allowed in (("--site", sites, SITES), ("--device", devices, tuple(SENSORS))):
        for name in names:
            require_choice(option, name, allowed)
    if output.suffix.lower() == ".parquet":
        write_cohort(virtual_cohort(subjects or 1000, seed, sites, devices), output)
        print(f"simulated cohort: {output}")
    elif output.suffix and not output.is_dir():
        raise IfmlError(f"{output}: name a .parquet file for a cohort, or a folder for recordings")
    elif (manifest := output / "manifest.csv").exists() and not _is_simulated(manifest):
        raise IfmlError(f"{manifest}: lists other recordings, and would be replaced; choose another folder")
    else:
        rows = [
            _write(item, output) for item in virtual_recordings(subjects or 3, seed, sites, devices, seconds)
        ]
        write_table(pd.DataFrame(rows), manifest)
        print(f"{len(rows)} simulated recordings: {manifest}")


def _is_simulated(manifest: Path) -> bool:
    sheet = read_sheet(manifest)
    return "path" in sheet and sheet["path"].str.startswith(SUBJECT_PREFIX).all()


def _write(item: VirtualRecording, folder: Path) -> dict[str, str]:
    """Returns the recording's row of the manifest."""
    name, signal = f"{item.subject}-{item.site}.csv", item.recording.signal
    samples = {"time_s": np.arange(len(signal)) / item.recording.fs, "pressure": signal}
    write_table(pd.DataFrame(samples).round({"time_s": 6, "pressure": 3}), folder / name)
    write_table(item.marks.round(5), folder / "marks" / name)
    return {
        "path": name,
        "subject": item.subject,
        "device": item.device,
        "site": item.site,
        "marks": f"marks/{name}",
    }
