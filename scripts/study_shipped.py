"""Print the figures of docs/model-card.md.

Usage: IFML_TEST_DATA=FOLDER python -m scripts.study_shipped [MODEL]

`python -m scripts.public_data FOLDER` makes the data. MODEL is a result of the model card's recipe, and by
default the shipped model.
"""

import sys
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import ifml
from ifml.core.fit import PARAMETERS
from ifml.evaluation.agreement import errors, miss_size
from ifml.evaluation.blind_test import check_blind, score
from ifml.evaluation.labels import Labelled, Solver, label
from ifml.evaluation.predictions import model_predictions
from ifml.inference.model import Model, weights_of
from ifml.storage.cohort import Cohort, join_cohorts, read_cohort
from ifml.training.data.augmentation import non_cycles
from ifml.training.data.design import split_by_subject
from scripts.public_data import cohorts, icu

FREQUENCIES = ("omega1_hat", "omega2_hat")
BLIND_COHORTS = ("icu-blind", "measured-blind")
POOLED, PWDB = "All unseen measured cycles", "pwdb-carotid (simulated)"
JUMP = 10  # an error in a scaled frequency beyond this means that the network chose another basin


def unseen_cycles(model: Model) -> dict[str, Labelled]:
    """The groups of cycles that played no part in training, the pooled measured ones first."""
    design = read_cohort(cohorts.find("shipped-design"))
    seed = model.provenance["settings"]["data.seed"]
    _, _, test = split_by_subject(label(design, Solver()).valid(), seed, "shipped-design")
    parts = {"test split": design} | {name: read_cohort(cohorts.find(name)) for name in BLIND_COHORTS}
    every = label(
        join_cohorts(Cohort(c.table.assign(part=name), c.cycles) for name, c in parts.items()), Solver()
    )
    in_design = every.table.part.eq("test split").to_numpy()
    check_blind(every[~in_design], weights_of(model).design_fingerprints, "the blind cohorts")
    pooled = _with_patients(every[~in_design | every.table.subject.isin(test.table.subject).to_numpy()])
    groups = {POOLED: pooled} | {name: pooled[pooled.table.part.eq(name).to_numpy()] for name in parts}
    others = groups["measured-blind"]
    groups |= {f"  {name}": others[rows] for name, rows in others.table.groupby("device").indices.items()}
    return groups | {PWDB: label(read_cohort(cohorts.find("pwdb-carotid")), Solver())}


def _with_patients(cycles: Labelled) -> Labelled:
    """ICU records with consecutive numbers are often of one patient, so they count as one subject."""
    table = cycles.table
    subject = table.subject.mask(table.device.eq(cohorts.ICU_DEVICE), table.record.map(icu.patients()))
    return replace(cycles, table=table.assign(subject=subject))


def scored(model: Model, cycles: Labelled, fallback: bool) -> dict[str, Any]:
    return score(model_predictions(model, cycles, fallback), cycles, "")


def with_interval(statistics: dict[str, float]) -> str:
    return "{rmse:.3g} ({rmse_low:.3g} to {rmse_high:.3g})".format_map(statistics)


def frequency_row(model: Model, cycles: Labelled) -> dict[str, Any]:
    alone, helped = scored(model, cycles, fallback=False), scored(model, cycles, fallback=True)
    return {
        "cycles": alone["cycles"],
        "subjects": alone["subjects"],
        "median": " / ".join(f"{alone['all'][name]['median_absolute_error']:.3f}" for name in FREQUENCIES),
        "RMSE alone": " / ".join(with_interval(alone["all"][name]) for name in FREQUENCIES),
        "RMSE with fallback": " / ".join(with_interval(helped["all"][name]) for name in FREQUENCIES),
        "unreliable": f"{alone['unreliable_share']:.1%}",
    }


def every_parameter(model: Model, cycles: Labelled) -> pd.DataFrame:
    ways = {"alone": scored(model, cycles, fallback=False), "fallback": scored(model, cycles, fallback=True)}
    return pd.DataFrame(
        {
            f"{statistic}, {way}": {name: measured["all"][name][statistic] for name in PARAMETERS}
            for way, measured in ways.items()
            for statistic in ("rmse", "r", "max_absolute_error")
        }
    ).T


def print_failures(model: Model, cycles: Labelled) -> None:
    notch = cycles.fit.notch
    predicted = model.predict(cycles.waves, notch)
    error, flagged = errors(predicted, cycles.fit), predicted.status == "unreliable"
    missed = miss_size(error) > 1
    jumped = error[list(FREQUENCIES)].abs().max(axis=1).to_numpy() > JUMP
    print(f"{missed.sum()} cycles miss by more than Table 3's RMSE; {flagged[missed].sum()} are flagged")
    share = (error[jumped].pow(2).sum() / error.pow(2).sum())[list(FREQUENCIES)].map("{:.0%}".format)
    print(f"{jumped.sum()} are off by over {JUMP}; {flagged[jumped].sum()} are flagged")
    print(f"their share of the squared error is {' / '.join(share)}")
    spoilt = model.predict(non_cycles(cycles.waves, np.random.default_rng(0)), notch)
    print(
        f"{np.mean(spoilt.status != 'unreliable'):.1%} of inverted or miscut waves and noise are not flagged"
    )


def main(model: Model) -> None:
    groups = unseen_cycles(model)
    print("Error in omega1_hat / omega2_hat, with 95% intervals over subjects")
    print(pd.DataFrame({name: frequency_row(model, cycles) for name, cycles in groups.items()}).T.to_string())
    for name in (POOLED, PWDB):
        print(f"\n{name}\n{every_parameter(model, groups[name]).to_string(float_format='{:.5g}'.format)}")
    print()
    print_failures(model, groups[POOLED])


if __name__ == "__main__":
    main(ifml.load(*sys.argv[1:]))
