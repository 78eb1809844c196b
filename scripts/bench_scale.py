"""Time and peak memory of `ifml analyze` on simulated inputs of two sizes, a factor of ten apart.

Usage: python scripts/bench_scale.py   (needs about 3 GB of temporary disk, and Linux or macOS)
"""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

FS = 250
REPEATS = 3  # the fastest counts, since the first may compile


def write_recording(path: Path, hours: float) -> None:
    import numpy as np
    import pyarrow as pa
    import pyarrow.csv

    from ifml.simulation.recordings import virtual_recordings

    signal = next(virtual_recordings(1, 0, ("carotid",), ("tonometer",), hours * 3600)).recording.signal
    pyarrow.csv.write_csv(
        pa.table({"time_s": np.arange(len(signal)) / FS, "pressure": signal.round(2)}), path
    )


def write_cycles(path: Path, count: int) -> None:
    from ifml.simulation.subjects import virtual_cohort
    from ifml.storage.cohort import join_cohorts, write_cohort

    piece = join_cohorts(virtual_cohort(min(2500, count // 4), 0, devices=("tonometer", "camera")))
    write_cohort([piece] * (count // len(piece)), path)


def analyze(path: Path) -> tuple[float, float]:
    """Seconds and peak megabytes. A child's peak counts its parent's, so this process stays small."""
    command = [sys.executable, "-m", "ifml", "analyze", path, "-o", path.with_name("beats.parquet")]
    started = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(command).pid, 0)
    if status:
        sys.exit(f"{path.name} failed")
    return time.perf_counter() - started, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1024)


def main() -> None:
    print("| Input | Time | Less start-up | Peak memory |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as writer:
        for write, name, unit, sizes in (
            (write_recording, "recording.csv", "hours at 250 Hz, CSV", (0.01, 2.4, 24)),
            (write_cycles, "cohort.parquet", "cycles, cohort", (20, 100_000, 1_000_000)),
        ):
            path, runs = Path(folder, name), []
            for size in sizes:
                writer.submit(write, path, size).result()
                runs.append(min(analyze(path) for _ in range(REPEATS)))
            start_up, _ = runs[0]  # the first size is next to nothing
            for size, (seconds, peak) in zip(sizes[1:], runs[1:], strict=True):
                print(f"| {size:,} {unit} | {seconds:.1f} s | {seconds - start_up:.1f} s | {peak:.0f} MB |")


if __name__ == "__main__":
    main()
