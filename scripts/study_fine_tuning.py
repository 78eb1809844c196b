"""What fine-tuning gains on a kind of wave that is new to the shipped model, and what it costs on others.

Usage: python scripts/study_fine_tuning.py FOLDER

The new kind is the simulated aorta of a fast animal heart, recorded through a catheter. With IFML_TEST_DATA
set, the cost is also measured on the public blind cohorts.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import ifml
from ifml.simulation.sensors import SENSORS, digitise, respond
from ifml.simulation.subjects import draw_subjects, subject_name
from ifml.storage.cohort import Cohort, write_cohort

HEART_RATE_BPM = (160.0, 240.0)  # the virtual subjects that ifml trains on stop at 140
DESIGN_SUBJECTS, BLIND_SUBJECTS = 300, 1000
DESIGN_SEED, BLIND_SEED = 2_000_001, 2_000_002
PUBLIC_COHORTS = ("pwdb-carotid", "icu-blind")
FREQUENCIES = {"omega1_hat": "ω1", "omega2_hat": "ω2"}


def write_fast_aortas(path: Path, subjects: int, seed: int) -> Path:
    """Write a cohort with one cycle per subject."""
    rng, catheter = np.random.default_rng(seed), SENSORS["catheter"]
    pulses = respond(draw_subjects(rng, subjects, HEART_RATE_BPM).pulses["aortic"], catheter, rng)
    cycles = digitise(pulses, catheter, rng)
    columns = {
        "subject": [subject_name(seed, index) for index in range(subjects)],
        "device": "catheter",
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


def main(folder: Path) -> None:
    design = write_fast_aortas(folder / "design.parquet", DESIGN_SUBJECTS, DESIGN_SEED)
    cohorts = {
        "Other fast aortas (simulated)": write_fast_aortas(
            folder / "blind.parquet", BLIND_SUBJECTS, BLIND_SEED
        ),
        "Virtual subjects (simulated)": None,
    }
    if data := os.environ.get("IFML_TEST_DATA"):
        cohorts |= {name: Path(data, "cohorts", f"{name}.parquet") for name in PUBLIC_COHORTS}

    settings = {"init": "shipped", "data.path": design}
    started, processor_started = time.perf_counter(), time.process_time()
    tuned = ifml.train(folder / "run", settings)
    seconds, processor_seconds = time.perf_counter() - started, time.process_time() - processor_started

    print(f"\nFine-tuning took {seconds:.0f} s, and {processor_seconds:.0f} s of processor time.\n")
    print("| Blind cohort | Cycles |", *(f"Median error of scaled {name} |" for name in FREQUENCIES.values()))
    print("|---|---|---|---|")
    for name, blind in cohorts.items():
        print(row(name, blind, tuned))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
