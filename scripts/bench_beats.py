"""Score `ifml.find_beats`: which beats it finds and keeps, and where it puts their marks.

Usage: IFML_TEST_DATA=FOLDER python scripts/bench_beats.py [conditions] [icu] [peers] [measured] [pwdb]
Without arguments it runs every part. `conditions` needs no data, and `peers` needs the `bench` extra.
"""

import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb

from ifml.core.arrays import Floats
from ifml.signals.beats import find_beats
from ifml.simulation.arteries import SITES as VIRTUAL_SITES
from ifml.simulation.conditions import CONDITIONS
from ifml.simulation.recordings import VirtualRecording, virtual_recordings

DELAYS_S = np.arange(-0.2, 0.4501, 0.01)  # from an R peak to its foot
FOOT_TOLERANCE = 0.2  # of the ejection time; a row whose feet are this near is the same beat
VIRTUAL_SUBJECTS, VIRTUAL_SEED = 25, 100
REPEATS = 12
QUALITIES = {"500 Hz, clean": (500, 0.0), "125 Hz, 1% noise": (125, 0.01)}
SITES = ("aortic_root", "carotid")

Detector = Callable[[Floats, float], Floats]


@dataclass(frozen=True)
class Record:
    name: str
    signal: Floats
    fs: float
    r_peaks_s: Floats = field(default_factory=lambda: np.empty(0))


def icu_channels(folder: Path, wanted: Callable[[str], bool]) -> Iterator[Record]:
    for header in sorted((folder / "recordings" / "icu").glob("*.hea")):
        record = wfdb.rdrecord(str(header.with_suffix("")))
        for channel, signal in zip(record.sig_name, record.p_signal.T, strict=True):
            if wanted(channel):
                yield Record(header.stem, np.ascontiguousarray(signal), record.fs)


def icu_lines(folder: Path) -> list[Record]:
    return list(icu_channels(folder, lambda channel: channel == "ABP"))


def icu_leads(folder: Path) -> list[Record]:
    return list(icu_channels(folder, lambda channel: channel not in ("ABP", "PLETH", "RESP")))


def scored_records(folder: Path) -> list[Record]:
    """The arterial lines that have reference R peaks."""
    peaks = pd.read_csv(folder / "reference" / "icu-r-peaks.csv").groupby("record").r_peak_s
    return [
        Record(line.name, line.signal, line.fs, peaks.get_group(line.name).to_numpy())
        for line in icu_lines(folder)
        if line.name in peaks.groups
    ]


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


def pooled_f1(detect: Detector, records: list[Record]) -> float:
    matches = [count_matches(detect(record.signal, record.fs), record.r_peaks_s) for record in records]
    return f1(*np.sum(matches, axis=0))


def ok_rows(records: list[Record]) -> float:
    return pd.concat([find_beats(record.signal, record.fs).status for record in records]).eq("ok").mean()


def time_by_status(records: list[Record]) -> pd.Series:
    """Shares of all the recorded time. Partial beats at the ends have no status, and make up the rest."""
    beats = pd.concat([find_beats(record.signal, record.fs) for record in records], ignore_index=True)
    recorded_s = sum(len(record.signal) / record.fs for record in records)
    return (beats.end_s - beats.onset_s).groupby(beats.status).sum() / recorded_s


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


def measured_beats(folder: Path) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """The set, the name and the beats of each measured recording."""
    for row in pd.read_csv(folder / "measured" / "index.csv").itertuples():
        frame = pd.read_parquet(folder / "measured" / row.set / f"{row.record}.parquet")
        yield row.set, row.record, find_beats(frame.pressure, row.fs)


def measured_ok_shares(folder: Path) -> pd.Series:
    return pd.Series(
        {(group, name): beats.status.eq("ok").mean() for group, name, beats in measured_beats(folder)}
    )


def closure_lags(folder: Path) -> pd.DataFrame:
    """Notch less measured valve closure, in each beat that holds one and is ok or merely clipped."""
    closures = pd.read_csv(folder / "measured" / "closure.csv")
    lags = []
    for group, name, beats in measured_beats(folder):
        times_s = closures.time_s[(closures.set == group) & (closures.record == name)]
        for beat in beats[beats.status.isin(["ok", "clipped"])].dropna().itertuples():
            inside = times_s[times_s.between(beat.onset_s, beat.end_s)]
            if len(inside) == 1:
                lags.append((group, name, 1000 * (beat.notch_s - inside.item())))
    return pd.DataFrame(lags, columns=["set", "record", "lag_ms"])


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


def count_virtual_beats(item: VirtualRecording) -> dict[str, int]:
    """True beats that are sound, those of them that are ok, and ok rows that are no sound beat."""
    beats = find_beats(item.recording.signal, item.recording.fs)
    sound = item.marks[~item.spoilt]
    tolerance_s = FOOT_TOLERANCE * (item.marks.notch_s - item.marks.onset_s).median()
    # Beyond the first and the last true foot there is nothing to compare with.
    first_s, last_s = item.marks.onset_s.min() - tolerance_s, item.marks.end_s.max() + tolerance_s
    ok = beats[(beats.status == "ok") & (beats.onset_s > first_s) & (beats.end_s < last_s)]
    feet = ["onset_s", "end_s"]
    same = (np.abs(ok[feet].to_numpy()[:, None] - sound[feet].to_numpy()) < tolerance_s).all(axis=-1)
    return {"beats": len(item.marks), "sound": len(sound), "kept": same.sum(), "wrong": len(ok) - same.sum()}


def score_condition(condition: str, subjects: int, seed: int) -> pd.DataFrame:
    """The counts of each recording: 20 s from every site, through a tonometer and a catheter in turn."""
    recordings = virtual_recordings(subjects, seed, VIRTUAL_SITES, ("tonometer", "catheter"), 20, condition)
    return pd.DataFrame(map(count_virtual_beats, recordings))


def data_folder() -> Path:
    if not os.environ.get("IFML_TEST_DATA"):
        sys.exit("Set IFML_TEST_DATA to the folder of validation data.")
    return Path(os.environ["IFML_TEST_DATA"])


def print_conditions() -> None:
    totals = pd.DataFrame(
        {name: score_condition(name, VIRTUAL_SUBJECTS, VIRTUAL_SEED).sum() for name in CONDITIONS}
    ).T
    shares = totals.assign(kept=totals.kept / totals.sound, wrong=totals.wrong / totals.beats)
    print(shares.round(3).to_string())


def print_icu() -> None:
    lines, scored, leads = (load(data_folder()) for load in (icu_lines, scored_records, icu_leads))
    print(f"F1 on the {len(scored)} scored records: {pooled_f1(ifml_onsets, scored):.4f}")
    shares = {f"time, {len(group)} records": time_by_status(group) for group in (lines, scored)}
    print(pd.DataFrame(shares).fillna(0).round(3).T.to_string())
    print(f"ok rows in {len(leads)} ECG leads: {ok_rows(leads):.2%}")


def print_peers() -> None:
    for name, detect in {"NeuroKit2": neurokit_onsets, "BioSPPy": biosppy_onsets}.items():
        print(f"F1 of {name}: {pooled_f1(detect, scored_records(data_folder())):.4f}")


def print_measured() -> None:
    shares = measured_ok_shares(data_folder())
    print("Share of each record's rows that are ok:")
    print(shares.groupby(level=0).agg(["count", "median", "min"]).round(2).to_string())
    if not (data_folder() / "measured" / "closure.csv").exists():
        print("measured/closure.csv is missing, so the notch is not compared with valve closure.")
        return
    print("Notch less valve closure, ms:")
    lags = closure_lags(data_folder())
    print(lags.groupby("set").lag_ms.agg(["mean", "std", "count"]).round(1).to_string())


def print_pwdb() -> None:
    subjects = pd.read_parquet(data_folder() / "pwdb-sites.parquet")
    marks = {
        (site, label): score_marks(subjects[subjects.site == site], *quality)
        for site in SITES
        for label, quality in QUALITIES.items()
    }
    print(pd.DataFrame(marks).T.round(4).to_string())


PARTS = {
    "conditions": print_conditions,
    "icu": print_icu,
    "peers": print_peers,
    "measured": print_measured,
    "pwdb": print_pwdb,
}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(PARTS):
        sys.exit(__doc__)
    for part in sys.argv[1:] or PARTS:
        print(f"\n== {part}")
        PARTS[part]()
