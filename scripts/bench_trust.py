"""Measure how far a worse sensor moves a recording's result, and whether the interval says so.

Usage: IFML_TEST_DATA=FOLDER python -m scripts.bench_trust
Pairs of figures are for omega1 and omega2, in bpm. docs/trust.md explains them.
"""

import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

import ifml
from ifml.core.arrays import Floats
from ifml.simulation.recordings import virtual_recordings
from scripts import sensor_faults
from scripts.bench_beats import scored_records
from scripts.sensor_faults import FAULTS, Signal

SECONDS = 30
NAMES = ["omega1_bpm", "omega2_bpm"]
LARGE_CHANGE_BPM = 10
FEWEST_TO_HALVE = 10  # usable beats


class Result(NamedTuple):
    value: Floats
    low: Floats
    high: Floats
    caveats: str
    beat_median: Floats
    beat_sd: Floats

    def covers(self, truth: Floats) -> Floats:
        return (self.low <= truth) & (truth <= self.high)

    @property
    def half_width(self) -> Floats:
        return np.nan_to_num((self.high - self.low) / 2, nan=np.inf)


def result_of(signal: Signal, table: pd.DataFrame | None = None) -> Result:
    table = ifml.analyze(*signal) if table is None else table
    summary = ifml.summarize(*signal, table)
    numbers = (np.array([summary.get(name + end, np.nan) for name in NAMES]) for end in ("", "_low", "_high"))
    beats = table.loc[table["status"] == "ok", NAMES]
    return Result(*numbers, summary["caveats"], beats.median().to_numpy(), beats.std().to_numpy())


def simulated_carotids(folder: Path) -> Iterator[Signal]:
    """Every eighth PWDB subject's beat, repeated with a breathing rhythm that stretches only diastole."""
    sites = pd.read_parquet(folder / "pwdb-sites.parquet")
    for subject in sites[sites["site"] == "carotid"][1::8].itertuples():
        rng, period = np.random.default_rng(subject.Index), len(subject.pressure) / subject.fs
        pulse = np.append(subject.pressure, subject.pressure[0]) - subject.pressure[0]
        beat = CubicSpline(np.linspace(0, period, len(pulse)), pulse)
        beats = np.arange(int(SECONDS / period) + 4)
        breath = np.sin(2 * np.pi * (rng.uniform(0.2, 0.3) * period * beats + rng.random()))
        feet = np.cumsum(period * (1 + 0.04 * breath + 0.01 * rng.standard_normal(len(beats))))
        time = feet[0] + period * rng.random() + np.arange(int(SECONDS * subject.fs)) / subject.fs
        number = feet.searchsorted(time, side="right") - 1
        since_foot, rigid = time - feet[number], subject.ejection_s + 0.1
        pace = (period - rigid) / (np.diff(feet)[number] - rigid)
        phase = np.minimum(since_foot, rigid) + pace * np.maximum(since_foot - rigid, 0)
        yield Signal(subject.pressure[0] + (1 + 0.04 * breath[number]) * beat(phase), float(subject.fs))


def icu_lines(folder: Path) -> Iterator[Signal]:
    """The second half-minute of each record that has a reference for its beats."""
    for record in scored_records(folder):
        yield Signal(record.signal[int(SECONDS * record.fs) : int(2 * SECONDS * record.fs)], record.fs)


def measured_recordings(folder: Path) -> Iterator[Signal]:
    for path in sorted((folder / "measured").rglob("*.parquet")):
        recording = ifml.read(path, channel="pressure")
        yield Signal(recording.signal[: int(4 * SECONDS * recording.fs)], recording.fs)


def pair(values: Floats, digits: int = 2) -> str:
    return " / ".join(f"{value:.{digits}f}" for value in values)


def percent(flags: Iterable[Floats]) -> str:
    return " / ".join(f"{share:.0%}" for share in np.atleast_1d(np.mean(list(flags), axis=0)))


def p90_change(cleans: list[Result], others: list[Result]) -> str:
    """No result counts as an infinite change."""
    changes = [other.value - clean.value for clean, other in zip(cleans, others, strict=True)]
    return pair(np.quantile(np.nan_to_num(np.abs(changes), nan=np.inf), 0.9, axis=0, method="nearest"))


def under(fault: sensor_faults.Fault, signals: list[Signal]) -> list[Signal]:
    return [fault(signal, np.random.default_rng(seed)) for seed, signal in enumerate(signals)]


def report_faults(name: str, recordings: Iterable[Signal]) -> tuple[list[Signal], list[Result]]:
    """Print the table, and return the recordings that have a result when clean, with those results."""
    found = [(signal, result_of(signal)) for signal in recordings]
    signals, cleans = map(
        list, zip(*(each for each in found if np.isfinite(each[1].value).all()), strict=True)
    )
    results = {fault: [result_of(each) for each in under(FAULTS[fault], signals)] for fault in FAULTS}
    results = {"none": cleans, **results, "all faults": [each for row in results.values() for each in row]}
    rows = {}
    for fault, faulty in results.items():
        truths = cleans * (len(faulty) // len(cleans))
        rows[fault] = {
            "p90 change": p90_change(truths, faulty),
            "covered": percent(each.covers(truth.value) for each, truth in zip(faulty, truths, strict=True)),
            "half-width": pair(np.median([each.half_width for each in faulty], axis=0), 1),
            "result": percent(np.isfinite(each.value).all() for each in faulty),
            "caveat": percent(bool(each.caveats) for each in faulty),
        }
    print(f"\n{len(cleans)} of {len(found)} {name}\n{pd.DataFrame(rows).T.to_string()}", flush=True)
    return signals, cleans


def report_filters(signals: list[Signal], cleans: list[Result]) -> None:
    smoothed = [result_of(each) for each in under(sensor_faults.low_pass, signals)]
    moved = [
        bool(each.caveats) or each.covers(clean.value).all()
        for each, clean in zip(smoothed, cleans, strict=True)
        if np.abs(each.value - clean.value).max() > LARGE_CHANGE_BPM
    ]
    print(
        f"low-pass: p90 change {p90_change(cleans, smoothed)}; of {len(moved)} large ones, {sum(moved)} warn"
    )
    coupled = under(sensor_faults.high_pass, signals)
    as_is = [result_of(each) for each in coupled]
    undone = [result_of(Signal(ifml.clean(*each, sensor_faults.HIGHPASS_HZ), each.fs)) for each in coupled]
    for name, results in {"high-pass": as_is, "high-pass, undone": undone}.items():
        warned = percent("AC-coupled" in each.caveats for each in results)
        print(f"{name}: p90 change {p90_change(cleans, results)}; {warned} look AC-coupled")


def report_single_beats(signals: list[Signal], cleans: list[Result]) -> None:
    wandering = under(FAULTS["wander"], signals)
    detrended = [Signal(ifml.clean(*each, detrend=True), each.fs) for each in wandering]
    rows = {"clean": cleans, "wander": map(result_of, wandering), "detrended": map(result_of, detrended)}
    for name, results in rows.items():
        print(f"beat-to-beat SD, {name}: {pair(np.median([each.beat_sd for each in results], axis=0), 1)}")
    near = percent((np.abs(each.value - each.beat_median) < (1, 2)).all() for each in cleans)
    print(f"clean results within 1 / 2 bpm of their beats' median: {near}")


def report_stretches(minutes: int = 5, subjects: int = 6) -> None:
    """Whether the interval of a short stretch holds the result of the whole recording."""
    covered: dict[int, list[Floats]] = {10: [], SECONDS: []}
    for virtual in virtual_recordings(subjects, 0, ("carotid",), ("tonometer", "camera"), 60 * minutes):
        whole = Signal(virtual.recording.signal, virtual.recording.fs)
        truth = result_of(whole).value
        for seconds, flags in covered.items():
            stretches = np.split(whole.values, 60 * minutes // seconds)
            flags += [result_of(Signal(stretch, whole.fs)).covers(truth) for stretch in stretches]
    for seconds, flags in covered.items():
        print(f"{len(flags)} stretches of {seconds} s hold their long recording's result in {percent(flags)}")


def report_halves(signals: Iterable[Signal]) -> None:
    """Whether odd and even beats differ by less than their two intervals allow together."""
    agree = []
    for signal in signals:
        usable = ifml.analyze(*signal).query("status == 'ok'")
        if len(usable) >= FEWEST_TO_HALVE:
            odd, even = (result_of(signal, usable[start::2]) for start in (0, 1))
            agree.append(np.abs(odd.value - even.value) <= np.hypot(odd.half_width, even.half_width))
    print(f"odd and even beats agree within their intervals in {percent(agree)} of {len(agree)} recordings")


def main() -> None:
    if not os.environ.get("IFML_TEST_DATA"):
        sys.exit("Set IFML_TEST_DATA to the folder of validation data.")
    folder = Path(os.environ["IFML_TEST_DATA"])
    simulated = report_faults("simulated carotids", simulated_carotids(folder))
    report_filters(*simulated)
    report_single_beats(*simulated)
    report_faults("ICU lines", icu_lines(folder))
    report_stretches()
    report_halves(measured_recordings(folder))


if __name__ == "__main__":
    main()
