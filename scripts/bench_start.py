"""How long a new process takes to its result, with an empty cache and a filled one, against `import torch`.

Usage: python -m scripts.bench_start

Your own cache is left as it is.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from statistics import median

from scripts.timing import Race, print_table, race, seconds

RECORDING = Path(__file__).parents[1] / "data" / "carotid.csv"
FIRST_PREDICTION = "import ifml; ifml.load().predict(ifml.prepare([0, 5, 9, 7, 4, 5, 3, 2, 1, 0]), 0.4)"
LIBRARIES = "import numba, pandas, pyarrow.csv, scipy.ndimage"
ROUNDS = 5


def python(*arguments: str | Path) -> list[float]:
    """Run Python, and return the times of its start, of each line that it printed, and of its end."""
    times = [time.perf_counter()]
    command = [sys.executable, *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        printed = b""
        for line in process.stdout or ():
            times.append(time.perf_counter())
            printed += line
    if process.returncode:
        sys.exit(printed.decode(errors="replace"))
    return [*times, time.perf_counter()]


def import_torch() -> None:
    python("-c", "import torch")


def rows(folder: Path) -> Iterator[tuple[str, ...]]:
    def row(name: str, times: Race) -> tuple[str, ...]:
        return name, f"{times.ours:.1f} s", f"{times.theirs:.1f} s", f"{times.ratio:.1f}"

    def analyze() -> list[float]:
        return python("-m", "ifml", "analyze", RECORDING, "-o", folder / "beats.csv")

    torch_s = median(seconds(import_torch) for _ in range(3))
    os.environ["IFML_CACHE_DIR"] = str(folder / "first")
    pauses = [later - earlier for earlier, later in pairwise(analyze())]
    yield row("The first `ifml analyze`", Race(sum(pauses), torch_s))
    yield "Its longest silence", f"{max(pauses):.1f} s", "", ""
    os.environ["IFML_CACHE_DIR"] = str(folder / "ahead")
    yield row("`ifml compile`", Race(seconds(lambda: python("-m", "ifml", "compile")), torch_s))
    yield row("A later `ifml analyze`", race(analyze, import_torch, ROUNDS))
    yield row("Importing its libraries alone", race(lambda: python("-c", LIBRARIES), import_torch, 1))
    yield row(
        "A program that predicts one cycle", race(lambda: python("-c", FIRST_PREDICTION), import_torch, 3)
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        print_table(["New process", "Time", "`import torch`", "Ratio"], rows(Path(folder)))


if __name__ == "__main__":
    main()
