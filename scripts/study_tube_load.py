"""Mousavi's study on the simulated aortic-femoral pairs of the Pulse Wave Database.

Prints the tables of docs/tube-load.md. The folder in IFML_TEST_DATA must hold pwdb-sites.parquet.
"""

import argparse
import os
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import resample

import ifml
from ifml.core.arrays import Floats
from ifml.reports.tube_load import write_report
from ifml.signals.onsets.tangent_feet import tangent_feet
from ifml.tubeload import population
from ifml.tubeload.excerpt import cut_excerpt
from ifml.tubeload.protocol import SubjectFits, compare_models

PROTOCOL_PERIODS = 19  # fifteen beats, and spare ones at the ends
ANALYZED_PERIODS = 8
BEFORE_FOOT_S = 0.1  # the search for an upstroke starts this early
OMEGAS = ["omega1_bpm", "omega2_bpm"]


@dataclass(frozen=True)
class Subject:
    """One period at each site, both starting at the aortic foot."""

    name: str
    fs: float
    aortic: Floats
    femoral: Floats
    delay_s: float
    ejection_s: float


def load_subjects(path: Path) -> list[Subject]:
    sites = pd.read_parquet(path).set_index(["site", "subject"])
    subjects = []
    for name, root in sites.loc["aortic_root"].iterrows():
        leg = sites.loc["femoral"].loc[name]
        aortic = np.asarray(root["pressure"], dtype=float)
        # Each site's period starts at its own foot, and its length may be rounded the other way.
        femoral = resample(np.asarray(leg["pressure"], dtype=float), len(aortic))
        femoral = np.roll(femoral, round(leg["delay_s"] * root["fs"]))
        subjects.append(Subject(name, root["fs"], aortic, femoral, leg["delay_s"], root["ejection_s"]))
    return subjects


def run_protocol(subject: Subject) -> SubjectFits:
    inlet, outlet = np.tile(subject.aortic, PROTOCOL_PERIODS), np.tile(subject.femoral, PROTOCOL_PERIODS)
    return compare_models(cut_excerpt(inlet, outlet, subject.fs))


def candidate_waves(subject: Subject, own: SubjectFits, table: pd.DataFrame) -> dict[str, Floats]:
    """The waves that might stand in for the aortic one."""
    others = table[table["subject"] != subject.name]
    waves = {"Raw femoral": subject.femoral}
    for model in ("uniform", "tapered"):
        tubes = {"Own fit": own.tubes[model], "Population": population.median_tube(others, model)}
        for source, tube in tubes.items():
            waves[f"{source}, {model}"] = tube.predict_inlet(subject.femoral, subject.fs)
    return waves


def upstroke_s(period: Floats, fs: float) -> float:
    """The intersecting-tangent foot, sought from a little before the true aortic foot."""
    return float(tangent_feet(np.tile(period, 3), fs, np.arange(1, 3) * len(period) / fs - BEFORE_FOOT_S)[0])


def lined_up(period: Floats, subject: Subject) -> Floats:
    lag_s = upstroke_s(period, subject.fs) - upstroke_s(subject.aortic, subject.fs)
    return np.roll(period, -round(lag_s * subject.fs))


def omegas_at_true_landmarks(period: Floats, subject: Subject) -> Floats:
    """Line the wave's upstroke up with the aortic one, and give it the aortic foot and ejection time."""
    period = lined_up(period, subject)
    period_s = len(period) / subject.fs
    fit = ifml.solve(ifml.prepare([np.append(period, period[0])]), subject.ejection_s / period_s)
    return np.concatenate([fit.omega1_hat, fit.omega2_hat]) / period_s


def omegas_at_detected_landmarks(period: Floats, subject: Subject) -> Floats:
    beats = ifml.analyze(np.tile(period, ANALYZED_PERIODS), subject.fs)
    return beats.loc[beats["status"] == "ok", OMEGAS].median().to_numpy(dtype=float)


def error_table(estimates: dict[str, list[Floats]], truth: Floats) -> pd.DataFrame:
    rows = []
    for wave, values in estimates.items():
        omegas = np.array(values)
        usable = np.isfinite(omegas).all(axis=1)
        row = {"Wave": wave, "Subjects": usable.sum()}
        for name, found, true in zip(("ω1", "ω2"), omegas[usable].T, truth[usable].T, strict=True):
            row[f"{name} bias"] = f"{np.mean(found - true):+.1f}"
            row[f"{name} RMSE"] = f"{np.sqrt(np.mean((found - true) ** 2)):.1f}"
            row[f"{name} r"] = f"{np.corrcoef(found, true)[0, 1]:.2f}"
        rows.append(row)
    return pd.DataFrame(rows)


def print_table(table: pd.DataFrame) -> None:
    rows = [table.columns, ["---"] * table.shape[1], *table.to_numpy()]
    print(*("| " + " | ".join(map(str, row)).replace("*", r"\*") + " |" for row in rows), "", sep="\n")


def print_fits(subjects: list[Subject], table: pd.DataFrame, seconds: list[float]) -> None:
    print_table(population.validity_table(table))
    print_table(population.parameter_table(table))
    print_table(population.transit_time_table(table))
    by_model = table.pivot(index="subject", columns="model")
    delay_ms = pd.Series({subject.name: 1000 * subject.delay_s for subject in subjects})
    worse = by_model["fit_rmse", "tapered"] > by_model["fit_rmse", "uniform"]
    facts = {
        "Subjects": len(subjects),
        "Tapered worse than uniform on the fitted beats": worse.sum(),
        "True delay between the feet (ms)": f"{delay_ms.mean():.0f} ± {delay_ms.std():.0f}",
    }
    for source, ptt_ms in {
        "Intersecting tangents": by_model["tangent_ptt_ms", "uniform"],
        "Uniform fit": by_model["ptt_ms", "uniform"],
        "Tapered fit": by_model["ptt_ms", "tapered"],
    }.items():
        facts[f"{source} against it: bias (ms), r"] = (
            f"{(ptt_ms - delay_ms).mean():+.1f}, {ptt_ms.corr(delay_ms):.2f}"
        )
    for model in ("uniform", "tapered"):
        tube = population.median_tube(table, model)
        facts[f"Median {model} tube: transit (ms), reflection, qL"] = (
            f"{1000 * tube.ptt_s:.0f}, {tube.reflection:.2f}, {tube.taper:.2f}"
        )
    facts["CPU seconds per subject, whole protocol: mean, most"] = (
        f"{np.mean(seconds):.2f}, {max(seconds):.2f}"
    )
    print_table(pd.DataFrame(facts.items(), columns=["Measure", "Value"]))


def print_pressure_errors(subjects: list[Subject], stand_ins: dict[str, dict[str, Floats]]) -> None:
    """How far each wave is from the aortic pressure, once its upstroke is lined up with the aortic one."""
    errors = pd.DataFrame(
        {
            "Wave": name,
            "Wave RMSE": np.sqrt(np.mean((lined_up(wave, subject) - subject.aortic) ** 2)),
            "Systolic error": wave.max() - subject.aortic.max(),
        }
        for subject in subjects
        for name, wave in stand_ins[subject.name].items()
    )
    by_wave = errors.groupby("Wave", sort=False)
    print("Errors of the pressure in mmHg, with each upstroke lined up on the aortic one:\n")
    print_table(by_wave.agg(lambda values: f"{values.mean():.1f} ± {values.std():.1f}").reset_index())


def print_omegas(subjects: list[Subject], stand_ins: dict[str, dict[str, Floats]]) -> None:
    truth = np.array([omegas_at_true_landmarks(subject.aortic, subject) for subject in subjects])
    known: dict[str, list[Floats]] = {}
    detected = {"Aortic": [omegas_at_detected_landmarks(subject.aortic, subject) for subject in subjects]}
    for subject in subjects:
        for name, wave in stand_ins[subject.name].items():
            known.setdefault(name, []).append(omegas_at_true_landmarks(wave, subject))
            detected.setdefault(name, []).append(omegas_at_detected_landmarks(wave, subject))
    omega1, omega2 = (f"{values.mean():.1f} ± {values.std(ddof=1):.1f}" for values in truth.T)
    print(f"True values: ω1 = {omega1}, ω2 = {omega2} bpm.")
    print("\nWith each upstroke lined up on the aortic one, and the true foot and ejection time:\n")
    print_table(error_table(known, truth))
    print("With the foot and notch that `ifml.analyze` finds in each wave:\n")
    print_table(error_table(detected, truth))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="use every nth subject, for a quick look")
    parser.add_argument("--report", type=Path, help="an HTML report to write")
    options = parser.parse_args()
    if not (folder := os.environ.get("IFML_TEST_DATA")):
        sys.exit("error: set IFML_TEST_DATA to the folder that holds pwdb-sites.parquet")
    subjects = load_subjects(Path(folder) / "pwdb-sites.parquet")[:: options.every]

    run_protocol(subjects[0])  # compiles the beat detector, which is not part of the time
    fits_by_subject, seconds = {}, []
    for subject in subjects:
        started = time.process_time()
        fits_by_subject[subject.name] = run_protocol(subject)
        seconds.append(time.process_time() - started)
    table = population.subject_table(fits_by_subject)

    print_fits(subjects, table, seconds)
    stand_ins = {
        subject.name: candidate_waves(subject, fits_by_subject[subject.name], table) for subject in subjects
    }
    print_pressure_errors(subjects, stand_ins)
    print_omegas(subjects, stand_ins)
    if options.report:
        write_report(fits_by_subject, "mmHg", [], options.report)


if __name__ == "__main__":
    main()
