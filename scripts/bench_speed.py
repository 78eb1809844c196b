"""The speed of each path against a yardstick from the same run, and against this processor's limits.

Usage: python -m scripts.bench_speed

With IFML_TEST_DATA set it uses the public cohorts and an ICU record, and otherwise simulated ones.
"""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from biosppy.signals import abp
from threadpoolctl import threadpool_limits

import ifml
from ifml.core.arrays import Floats
from ifml.core.waves import POINTS
from ifml.evaluation.cohorts import blind_cohort
from ifml.inference.model import weights_of
from ifml.simulation.recordings import virtual_recordings
from ifml.training.network import build_network, halving_widths
from scripts.numpy_pattern_search import pattern_search
from scripts.timing import Race, Work, print_table, race, seconds

BATCH, BATCHES = 1024, 8
SINGLE_CALLS = 200
NUMPY_CYCLES = 20
THREADED_CYCLES = 65_536
FS = 250

# Floating-point operations per cycle in the default domain, counted from the kernels and rounded.
MOMENTS_FLOP = 19_000
MESH_FLOP = 48_000
TRIAL_FLOP = 2_000  # the sse with its derivatives, and a Newton step
TRIALS = 19  # the mean over the public cohorts, all descents of a cycle together
SOLVE_FLOP = MOMENTS_FLOP + MESH_FLOP + TRIALS * TRIAL_FLOP


class Inputs(NamedTuple):
    cycles: list[Floats]
    waves: Floats
    notch: Floats
    hour: Floats


class Limits(NamedTuple):
    """The most that one core does per second."""

    float64_flop: float
    float32_flop: float
    bytes_moved: float


class Timings(NamedTuple):
    """Seconds per cycle, except for `analyze`, which is for the whole hour."""

    solve: Race
    predict: Race
    predict_one: Race
    prepare: Race
    solve_against_numpy: Race
    two_threads: Race
    analyze: Race


def load_inputs(data: Path | None) -> Inputs:
    cohort = blind_cohort(sorted((data / "cohorts").glob("*.parquet")) if data else [])
    rows = np.random.default_rng(0).choice(len(cohort), BATCHES * BATCH)
    cycles = [cohort.cycles[row] for row in rows]
    if data:
        minutes = ifml.read(data / "recordings" / "icu" / "a171l.hea").signal
    else:
        minutes = next(virtual_recordings(1, 0, ("radial",), ("tonometer",), 120)).recording.signal
    return Inputs(cycles, ifml.prepare(cycles), cohort.notch[rows], np.resize(minutes, 3600 * FS))


def measure(inputs: Inputs) -> Timings:
    cycles, waves, notch, hour = inputs
    model = ifml.load()
    yardstick = build_network(halving_widths(POINTS + 1, 4, 256), ["swish"] * 4).eval()
    features = torch.tensor(np.column_stack([waves, notch]), dtype=torch.float32)

    def against_yardstick(work: Callable[[slice], object], size: int = BATCH, calls: int = BATCHES) -> Race:
        def over_pieces(call: Callable[[slice], object]) -> Work:
            def run() -> None:
                for first in range(0, size * calls, size):
                    call(slice(first, first + size))

            return run

        with torch.inference_mode():
            ours, theirs = race(over_pieces(work), over_pieces(lambda rows: yardstick(features[rows])), 21)
        return Race(ours / (size * calls), theirs / (size * calls))

    def predict(rows: slice) -> object:
        return model.predict(waves[rows], notch[rows])

    exact, plain = race(
        lambda: ifml.solve(waves, notch, threads=1),
        lambda: list(map(pattern_search, waves[:NUMPY_CYCLES], notch)),
        rounds=3,
    )
    many = np.resize(waves, (THREADED_CYCLES, POINTS)), np.resize(notch, THREADED_CYCLES)
    two, one = race(lambda: ifml.solve(*many, threads=2), lambda: ifml.solve(*many, threads=1), rounds=5)
    return Timings(
        solve=against_yardstick(lambda rows: ifml.solve(waves[rows], notch[rows], threads=1)),
        predict=against_yardstick(predict),
        predict_one=against_yardstick(predict, size=1, calls=SINGLE_CALLS),
        prepare=against_yardstick(lambda rows: ifml.prepare(cycles[rows])),
        solve_against_numpy=Race(exact / len(waves), plain / NUMPY_CYCLES),
        two_threads=Race(two / THREADED_CYCLES, one / THREADED_CYCLES),
        analyze=race(lambda: ifml.analyze(hour, FS, threads=1), lambda: abp.abp(hour, FS, show=False), 5),
    )


def measure_limits() -> Limits:
    """A large matrix product, and a copy of an array that no cache holds. The best of a few tries counts."""

    def fastest(work: Work) -> float:
        return min(seconds(work) for _ in range(9))

    def flop_per_second(dtype: type, size: int = 768) -> float:
        matrix = np.ones((size, size), dtype)
        other = matrix.copy()
        return 2 * size**3 / fastest(lambda: matrix @ other)

    source, target = np.ones((2, 2**24))
    moved = (source.nbytes + target.nbytes) / fastest(lambda: np.copyto(target, source))
    return Limits(flop_per_second(np.float64), flop_per_second(np.float32), moved)


def duration(time_s: float) -> str:
    if time_s < 1e-3:
        return f"{time_s * 1e6:.1f} µs"
    return f"{time_s * 1e3:.0f} ms"


def speed_rows(timings: Timings) -> Iterator[tuple[str, ...]]:
    for name, times in {
        "`solve`, in batch": timings.solve,
        "`predict`, in batch": timings.predict,
        "`predict`, one cycle per call": timings.predict_one,
        "`prepare`, in batch": timings.prepare,
    }.items():
        yield name, duration(times.ours), f"Y: {duration(times.theirs)}", f"{times.ratio:.2f} Y"
    for name, rival, times in (
        ("`solve`", "Algorithm 3 in plain NumPy", timings.solve_against_numpy),
        ("`solve`, on two threads", "One thread", timings.two_threads),
        ("`analyze`, an hour at 250 Hz", "BioSPPy's onsets", timings.analyze),
    ):
        ratio = f"{times.ratio:.2f}" if times.ratio > 0.1 else f"1/{round(1 / times.ratio, -2):,.0f}"
        yield name, duration(times.ours), f"{rival}: {duration(times.theirs)}", ratio


def limit_rows(timings: Timings, inputs: Inputs, limits: Limits) -> Iterator[tuple[str, ...]]:
    weights = weights_of(ifml.load())
    network_flop = 2 * sum(layer.weight.size for layer in weights.layers + weights.classifier)
    solve_s = SOLVE_FLOP / limits.float64_flop
    predict_s = network_flop / limits.float32_flop + (MOMENTS_FLOP + TRIAL_FLOP) / limits.float64_flop
    cycle_bytes = np.mean([cycle.nbytes for cycle in inputs.cycles]) + inputs.waves[0].nbytes
    prepare_s = cycle_bytes / limits.bytes_moved
    beats = int((ifml.analyze(inputs.hour, FS)["status"] == "ok").sum())
    analyze_s = inputs.hour.nbytes / limits.bytes_moved + beats * (prepare_s + solve_s)
    for name, work, floor_s, times in (
        ("`solve`", f"{SOLVE_FLOP:,} operations", solve_s, timings.solve),
        (
            "`predict`",
            f"{round(network_flop, -3):,} operations in float32, and one trial",
            predict_s,
            timings.predict,
        ),
        ("`prepare`", f"Moving {cycle_bytes / 1000:.1f} kB", prepare_s, timings.prepare),
        ("`analyze`", f"Reading the hour once, and fitting {beats:,} beats", analyze_s, timings.analyze),
    ):
        yield name, work, duration(floor_s), f"{times.ours / floor_s:.1f}"


def main() -> None:
    data = Path(folder) if (folder := os.environ.get("IFML_TEST_DATA")) else None
    print(f"Data: {'public cohorts' if data else 'simulated'}")
    inputs = load_inputs(data)
    torch.set_num_threads(1)
    ifml.load().predict(inputs.waves, inputs.notch)  # loads its BLAS, so that the limit below reaches it
    with threadpool_limits(1):
        timings, limits = measure(inputs), measure_limits()
    print_table(["Work", "Time", "Compared with", "Ratio"], speed_rows(timings))
    in_float64, in_float32, gigabytes = (round(limit / 1e9) for limit in limits)
    print(
        f"\nIn a second, one core does at most {in_float64} billion operations in float64 or {in_float32} "
        f"billion in float32, or moves {gigabytes} GB."
    )
    print_table(
        ["Path", "Unavoidable work", "Least time", "Measured ÷ least"], limit_rows(timings, inputs, limits)
    )


if __name__ == "__main__":
    main()
