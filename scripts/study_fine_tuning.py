"""What fine-tuning gains on a kind of wave that the shipped model does badly on, and what it costs on others.

Usage: python scripts/study_fine_tuning.py piezo|fast-aorta FOLDER

Both kinds are simulated. With IFML_TEST_DATA set, the cost is also measured on the public blind cohorts.
"""

import os
import sys
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

import ifml
from ifml.simulation.pulses import Range
from ifml.simulation.sensors import SENSORS, Sensor, digitise, respond
from ifml.simulation.subjects import draw_subjects, subject_name
from ifml.storage.cohort import Cohort, write_cohort


@dataclass(frozen=True)
class Kind:
    site: str
    heart_rate_bpm: Range
    sensor: Sensor


KINDS = {
    # A piezoelectric film loses its charge within a beat, so its output is partly the pulse's slope.
    "piezo": Kind("carotid", (50, 110), replace(SENSORS["tonometer"], leak_hz=(2, 5))),
    "fast-aorta": Kind("aortic", (160, 240), SENSORS["catheter"]),
}
DESIGN_SUBJECTS, BLIND_SUBJECTS = 1000, 1000
DESIGN_SEED, BLIND_SEED = 2_000_001, 2_000_002
PUBLIC_COHORTS = ("pwdb-carotid", "icu-blind")
FREQUENCIES = {"omega1_hat": "ω1", "omega2_hat": "ω2"}


def simulate(kind: Kind, subjects: int, seed: int, path: Path) -> Path:
    """Write a cohort with one cycle per subject."""
    rng = np.random.default_rng(seed)
    pulses = respond(draw_subjects(rng, subjects, kind.heart_rate_bpm).pulses[kind.site], kind.sensor, rng)
    cycles = digitise(pulses, kind.sensor, rng)
    columns = {
        "subject": [subject_name(seed, index) for index in range(subjects)],
        "device": "simulated",
        "fs": (cycles.lengths - 1) / pulses.period_s,
        "notch_s": pulses.notch * pulses.period_s,
    }
    write_cohort([Cohort(pd.DataFrame(columns), cycles)], path)
    return path


def row(name: str, blind: Path | None, tuned: ifml.Model) -> str:
    before, after = (ifml.evaluate(model, blind) for model in (ifml.load(), tuned))
    cells = [name, f"{before['cycles']:,}"]
    for output in FREQUENCIES:
        old, new = (metrics["all"][output]["median_absolute_error"] for metrics in (before, after))
        cells.append(f"{old:.3f} → {new:.3f} (× {new / old:.2f})")
    return f"| {' | '.join(cells)} |"


def main(kind: Kind, folder: Path) -> None:
    design = simulate(kind, DESIGN_SUBJECTS, DESIGN_SEED, folder / "design.parquet")
    cohorts = {
        "Other subjects of the kind": simulate(kind, BLIND_SUBJECTS, BLIND_SEED, folder / "blind.parquet"),
        "Ordinary virtual subjects": None,
    }
    if data := os.environ.get("IFML_TEST_DATA"):
        cohorts |= {name: Path(data, "cohorts", f"{name}.parquet") for name in PUBLIC_COHORTS}

    started, processor_started = time.perf_counter(), time.process_time()
    tuned = ifml.train(folder / "run", {"init": "shipped", "data.path": design})
    seconds, processor_seconds = time.perf_counter() - started, time.process_time() - processor_started

    print(f"\nFine-tuning took {seconds:.0f} s, and {processor_seconds:.0f} s of processor time.\n")
    print("| Blind cohort | Cycles |", *(f"Median error of scaled {name} |" for name in FREQUENCIES.values()))
    print("|---|---|---|---|")
    for name, blind in cohorts.items():
        print(row(name, blind, tuned))


if __name__ == "__main__":
    match sys.argv[1:]:
        case [name, folder] if name in KINDS:
            main(KINDS[name], Path(folder))
        case _:
            sys.exit(__doc__)
