"""Every speed target as a ratio, each side measured in turn in this one run.

Usage: make bench. With IFML_TEST_DATA set it uses the public cohorts and an ICU record, else simulated ones.
"""

import hashlib
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import torch
from biosppy.signals import abp
from threadpoolctl import threadpool_limits

import ifml
from ifml.evaluation.cohorts import blind_cohort
from ifml.simulation.recordings import virtual_recordings
from ifml.training.network import build_network, halving_widths
from scripts.numpy_pattern_search import pattern_search

BATCH, SINGLES, ROUNDS = 1024, 200, 41
FIRST_PREDICTION = "import ifml; ifml.load().predict(ifml.prepare([0, 5, 9, 7, 4, 5, 3, 2, 1, 0]), 0.4)"

Work = Callable[[], object]
Row = tuple[str, str, str, str, str]


def race(ours: Work, theirs: Work, rounds: int = ROUNDS) -> tuple[float, float]:
    """Seconds of each in the round with the median ratio. They take turns, after a round to warm up."""
    times = np.empty((rounds + 1, 2))
    for row in times:
        for side, work in enumerate((ours, theirs)):
            started = time.perf_counter()
            work()
            row[side] = time.perf_counter() - started
    return tuple(sorted(times[1:], key=lambda pair: pair[0] / pair[1])[rounds // 2])


def microseconds(seconds: float, count: int) -> str:
    return f"{seconds / count * 1e6:,.1f} µs"


def cycle_rows(data: Path | None) -> Iterator[Row]:
    cohort = blind_cohort(sorted((data / "cohorts").glob("*.parquet")) if data else [])
    rows = np.random.default_rng(0).choice(len(cohort), 8 * BATCH)
    cycles, notch = [cohort.cycles[row] for row in rows], cohort.notch[rows]
    waves, model = ifml.prepare(cycles), ifml.load()
    network = build_network(halving_widths(501, 4, 256), ["swish"] * 4).eval()
    inputs = torch.tensor(np.column_stack([waves, notch]), dtype=torch.float32)
    batches = [slice(first, first + BATCH) for first in range(0, len(rows), BATCH)]
    singles = [slice(row, row + 1) for row in range(SINGLES)]

    def over(pieces: list[slice], work: Callable[[slice], object]) -> Work:
        def run() -> None:
            for piece in pieces:
                work(piece)

        return run

    contenders = {
        "`solve`, exact, in batch": (batches, lambda s: ifml.solve(waves[s], notch[s], threads=1), "2.5"),
        "`predict` in batch": (batches, lambda s: model.predict(waves[s], notch[s]), "1"),
        "`predict`, one cycle a call": (singles, lambda s: model.predict(waves[s], notch[s]), "0.5"),
        "`prepare`, ragged cycles in batch": (batches, lambda s: ifml.prepare(cycles[s]), "1"),
    }
    for name, (pieces, work, target) in contenders.items():
        with torch.inference_mode():
            ours, yardstick = race(over(pieces, work), over(pieces, lambda s: network(inputs[s])))
        count = pieces[-1].stop
        yield (
            name,
            microseconds(ours, count),
            f"Y: {microseconds(yardstick, count)}",
            f"{ours / yardstick:.2f} Y",
            f"≤ {target} Y",
        )

    exact, plain = race(
        lambda: ifml.solve(waves, notch, threads=1),
        lambda: [pattern_search(waves[row], notch[row]) for row in range(40)],
        rounds=3,
    )
    faster = plain / 40 / (exact / len(rows))
    yield (
        "`solve`, exact",
        microseconds(exact, len(rows)),
        f"NumPy Algorithm 3: {microseconds(plain, 40)}",
        f"{faster:,.0f} × as fast",
        "≥ 500",
    )
    yield from thread_rows(np.tile(waves, (16, 1)), np.tile(notch, 16))


def thread_rows(waves: np.ndarray, notch: np.ndarray) -> Iterator[Row]:
    """With a control that shares nothing between threads, since virtual cores often share a real one."""
    two, one = race(
        lambda: ifml.solve(waves, notch, threads=2), lambda: ifml.solve(waves, notch, threads=1), rounds=9
    )
    yield (
        "`solve` on two threads",
        microseconds(two, len(waves)),
        f"one: {microseconds(one, len(waves))}",
        f"{one / two:.2f} × as fast",
        "≥ 1.7",
    )

    def digest(_: int) -> bytes:
        return hashlib.pbkdf2_hmac("sha256", b"", b"", 1_000_000)

    with ThreadPoolExecutor(2) as pool:
        two, one = race(
            lambda: list(pool.map(digest, range(2))), lambda: list(map(digest, range(2))), rounds=9
        )
    yield (
        "Control: hashing on two threads",
        f"{two:.2f} s",
        f"one: {one:.2f} s",
        f"{one / two:.2f} × as fast",
        "",
    )


def hour_row(data: Path | None) -> Row:
    if data:
        minutes = ifml.read(data / "recordings" / "icu" / "a171l.hea").signal
    else:
        minutes = next(virtual_recordings(1, 0, ("radial",), ("tonometer",), 120)).recording.signal
    hour = np.resize(minutes, 3600 * 250)
    ours, peer = race(
        lambda: ifml.analyze(hour, 250, threads=1), lambda: abp.abp(hour, 250, show=False), rounds=7
    )
    return (
        "`analyze`, an hour at 250 Hz",
        f"{ours:.2f} s",
        f"BioSPPy: {peer:.2f} s",
        f"{ours / peer:.2f}",
        "< 1",
    )


def start_up_row() -> Row:
    def python(program: str) -> Work:
        return lambda: subprocess.run([sys.executable, "-c", program], check=True)

    ours, bare = race(python(FIRST_PREDICTION), python("import torch"), rounds=5)
    return (
        "New process to first prediction",
        f"{ours:.2f} s",
        f"`import torch`: {bare:.2f} s",
        f"{ours / bare:.2f}",
        "< 1",
    )


def main() -> None:
    data = Path(folder) if (folder := os.environ.get("IFML_TEST_DATA")) else None
    torch.set_num_threads(1)
    ifml.load().predict(np.linspace(0, 1, 500), 0.4)  # loads its BLAS, so that the limit reaches it
    print(f"Data: {'public cohorts' if data else 'simulated'}\n")
    print("| Work | ifml | Against | Ratio | Target |\n|---|---|---|---|---|")
    with threadpool_limits(1):
        for row in [*cycle_rows(data), hour_row(data), start_up_row()]:
            print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
