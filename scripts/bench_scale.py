"""Time and peak memory of `ifml analyze` on large simulated inputs, from the file to a Parquet table.

Usage: python -m scripts.bench_scale [--against PYTHON]

It needs about 3 GB of temporary disk, and Linux or macOS.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from scripts.timing import print_table, seconds

FS = 250
SIMULATED_S = 600  # longer recordings repeat this much
SIMULATED_SUBJECTS = 2500  # and larger cohorts these
SITES_PER_SUBJECT = 4
ROWS_PER_READ = 8192
MAXRSS_PER_MEGABYTE = 1e6 if sys.platform == "darwin" else 1024


class Cost(NamedTuple):
    seconds: float
    megabytes: float


# The writers import ifml in a process of their own, because a child's peak memory counts its parent's.
def write_recording(path: Path, hours: float) -> None:
    import numpy as np
    import pyarrow as pa
    import pyarrow.csv

    from ifml.simulation.recordings import virtual_recordings

    signal = next(virtual_recordings(1, 0, ("carotid",), ("tonometer",), SIMULATED_S)).recording.signal
    signal = np.resize(signal.round(2), round(hours * 3600 * FS))
    pyarrow.csv.write_csv(pa.table({"time_s": np.arange(len(signal)) / FS, "pressure": signal}), path)


def write_cycles(path: Path, count: int) -> None:
    from ifml.simulation.subjects import virtual_cohort
    from ifml.storage.cohort import join_cohorts, write_cohort

    subjects = min(SIMULATED_SUBJECTS, count // SITES_PER_SUBJECT)
    piece = join_cohorts(virtual_cohort(subjects, 0, devices=("tonometer", "camera")))
    write_cohort([piece] * (count // len(piece)), path)


def reading_seconds(path: Path) -> float:
    """How long Arrow takes just to decode the file."""
    import pyarrow.csv
    import pyarrow.parquet

    if path.suffix == ".csv":
        return seconds(lambda: sum(map(len, pyarrow.csv.open_csv(path))))
    return seconds(lambda: sum(map(len, pyarrow.parquet.ParquetFile(path).iter_batches(ROWS_PER_READ))))


def analyze(python: str, path: Path) -> Cost:
    command = [python, "-m", "ifml", "analyze", path.name, "-o", "beats.parquet"]
    log = path.with_name("log.txt")
    started = time.perf_counter()
    with log.open("wb") as stream:
        process = subprocess.Popen(command, cwd=path.parent, stdout=stream, stderr=stream)
        _, process.returncode, usage = os.wait4(process.pid, 0)
    if process.returncode:
        sys.exit(log.read_text(encoding="utf-8", errors="replace"))
    return Cost(time.perf_counter() - started, usage.ru_maxrss / MAXRSS_PER_MEGABYTE)


def rows(folder: Path, other_python: str | None) -> Iterator[list[str]]:
    with ProcessPoolExecutor(1) as worker:
        for write, name, unit, tiny, sizes in (
            (write_recording, "recording.csv", "hours at 250 Hz, as CSV", 0.01, (2.4, 24)),
            (write_cycles, "cohort.parquet", "cycles, as a cohort", 20, (100_000, 1_000_000)),
        ):
            path = folder / name
            worker.submit(write, path, tiny).result()
            for python in filter(None, (sys.executable, other_python)):
                analyze(python, path)  # so that no compiling is timed
            for size in sizes:
                worker.submit(write, path, size).result()
                ours, reading_s = analyze(sys.executable, path), worker.submit(reading_seconds, path).result()
                row = [
                    f"{size:,} {unit}",
                    f"{ours.seconds:.1f} s",
                    f"{ours.megabytes:.0f} MB",
                    f"{reading_s:.1f} s",
                ]
                if other_python:
                    row.append(f"{ours.seconds / analyze(other_python, path).seconds:.2f}")
                yield row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "--against", metavar="PYTHON", type=os.path.abspath, help="the Python of another installation of ifml"
    )
    other_python = parser.parse_args().against
    titles = ["Input", "Time", "Peak memory", "Decoding the file alone"]
    with tempfile.TemporaryDirectory() as folder:
        print_table(titles + ["Time ÷ the other's"] * bool(other_python), rows(Path(folder), other_python))


if __name__ == "__main__":
    main()
