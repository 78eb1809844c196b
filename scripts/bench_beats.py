"""Score `ifml.find_beats` on ICU records beside NeuroKit2 and BioSPPy, and its marks on simulated beats.

Usage: IFML_TEST_DATA=FOLDER python scripts/bench_beats.py   (the peers come with the `bench` extra)
"""

import os
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb

from ifml.core.arrays import Floats
from ifml.signals.beats import find_beats

DELAYS_S = np.arange(-0.2, 0.4501, 0.01)
# In these the reference also marks a pacing spike in every beat, so half of its intervals hold no pulse.
DOUBLED_REFERENCE = ("a754s", "v660s")
REPEATS = 12
CONDITIONS = {"500 Hz, clean": (500, 0.0), "125 Hz, 1% noise": (125, 0.01)}
SITES = ("aortic_root", "carotid")


@dataclass(frozen=True)
class Record:
    name: str
    signal: Floats
    fs: float
    r_peaks_s: Floats

    @property
    def held_out(self) -> bool:
        """Whether the record was kept aside while the detector's thresholds were set."""
        return int(self.name[1:4]) // 25 % 6 == 2


def scored_records(folder: Path) -> list[Record]:
    records = []
    for name, peaks in pd.read_csv(folder / "reference" / "icu-r-peaks.csv").groupby("record"):
        record = wfdb.rdrecord(str(folder / "recordings" / "icu" / name), channel_names=["ABP"])
        records.append(Record(name, record.p_signal[:, 0], record.fs, peaks.r_peak_s.to_numpy()))
    return records


def count_matches(onsets_s: Floats, r_peaks_s: Floats) -> tuple[int, int, int]:
    """Hits, extras and misses, at the delay from R peak to onset that suits the detector best."""
    outcomes = []
    for delay in DELAYS_S:
        per_interval = np.histogram(onsets_s, r_peaks_s + delay)[0]
        hits = np.count_nonzero(per_interval)
        outcomes.append((hits, per_interval.sum() - hits, len(per_interval) - hits))
    return max(outcomes, key=lambda outcome: f1(*outcome))


def f1(hits: int, extras: int, misses: int) -> float:
    return 2 * hits / (2 * hits + extras + misses)


def pooled_f1(records: list[Record], onsets_s: list[Floats]) -> float:
    matches = [
        count_matches(onsets, record.r_peaks_s) for record, onsets in zip(records, onsets_s, strict=True)
    ]
    return f1(*np.sum(matches, axis=0))


def ok_share(records: list[Record]) -> float:
    return pd.concat([find_beats(record.signal, record.fs).status for record in records]).eq("ok").mean()


def ifml_onsets(signal: Floats, fs: float) -> Floats:
    return find_beats(signal, fs).onset_s.to_numpy()


def neurokit_onsets(signal: Floats, fs: float) -> Floats:
    from neurokit2 import ppg_clean, ppg_findpeaks

    clean = ppg_clean(signal, sampling_rate=fs)
    return np.asarray(ppg_findpeaks(clean, sampling_rate=fs, method="charlton")["PPG_Onsets"]) / fs


def biosppy_onsets(signal: Floats, fs: float) -> Floats:
    from biosppy.signals.abp import abp

    try:
        return abp(signal=signal, sampling_rate=fs, show=False)["onsets"] / fs
    except ValueError:  # it raises when it finds too few beats
        return np.empty(0)


def score_detector(detect: Callable[[Floats, float], Floats], records: list[Record]) -> dict[str, float]:
    sound = [record for record in records if record.name not in DOUBLED_REFERENCE]
    groups = {
        "F1, all": records,
        "F1, sound reference": sound,
        "of those, held out": [record for record in sound if record.held_out],
    }
    scores = {
        label: pooled_f1(group, [detect(record.signal, record.fs) for record in group])
        for label, group in groups.items()
    }
    fs = records[0].fs
    hour = np.concatenate([record.signal for record in records])[: int(3600 * fs)]
    seconds = []
    for _ in range(3):
        start = time.process_time()
        detect(hour, fs)
        seconds.append(time.process_time() - start)
    return {**scores, "CPU s for an hour": min(seconds)}


def score_marks(subjects: pd.DataFrame, fs: int, noise: float) -> dict[str, float]:
    """Repeat each subject's beat into a recording, and compare the marks with the simulation's truth."""
    rng = np.random.default_rng(0)
    foot_errors, notch_lags = [], []
    for subject in subjects.itertuples():
        period_s = len(subject.pressure) / subject.fs
        signal = np.tile(subject.pressure, REPEATS)[:: int(subject.fs) // fs]
        beats = find_beats(signal + noise * np.ptp(signal) * rng.standard_normal(len(signal)), fs)
        errors = np.abs(beats.onset_s.to_numpy()[:, None] - period_s * np.arange(REPEATS))
        foot_errors.extend(errors.min(axis=0))  # by true foot, so that a missed beat counts
        ok = beats[beats.status == "ok"]
        notch_lags.append((ok.notch_s - ok.onset_s).median() - subject.ejection_s)
    lags_ms = 1000 * np.array(notch_lags)
    return {
        "feet within 20 ms": np.mean(np.array(foot_errors) <= 0.02),
        "median notch lag, ms": np.nanmedian(lags_ms),
        "within 10 ms of it": np.mean(np.abs(lags_ms - np.nanmedian(lags_ms)) <= 10),
    }


def main() -> None:
    if not os.environ.get("IFML_TEST_DATA"):
        sys.exit("Set IFML_TEST_DATA to the folder of validation data.")
    folder = Path(os.environ["IFML_TEST_DATA"])
    records = scored_records(folder)
    held_out = [record for record in records if record.held_out]
    detectors = {"ifml": ifml_onsets, "NeuroKit2": neurokit_onsets, "BioSPPy": biosppy_onsets}
    print(f"{len(records)} ICU records, {len(held_out)} of them held out")
    scores = {name: score_detector(detect, records) for name, detect in detectors.items()}
    print(pd.DataFrame(scores).T.round(4).to_string())
    print(f"ok beats: {ok_share(records):.1%}; held out: {ok_share(held_out):.1%}\n")

    subjects = pd.read_parquet(folder / "pwdb-sites.parquet")
    marks = {
        (site, label): score_marks(subjects[subjects.site == site], *condition)
        for site in SITES
        for label, condition in CONDITIONS.items()
    }
    print(pd.DataFrame(marks).T.round(4).to_string())


if __name__ == "__main__":
    main()
