from dataclasses import replace

import numpy as np
import pytest

import ifml
from ifml.core.cycles import Cycles
from ifml.evaluation.labels import Solver, label
from ifml.evaluation.overlap import fingerprints, is_design_cycle, refuse_overlap
from ifml.inference.loading import read_weights
from ifml.inference.model_file import from_bytes, to_bytes
from ifml.storage.cohort import Cohort, read_cohort
from tests.support import FIXTURES


@pytest.fixture(scope="module")
def whole(cohort):
    return label(cohort, Solver())


@pytest.fixture(scope="module")
def first_half(whole):
    return (whole.table["subject"] < "virtual-7-00030").to_numpy()


def renamed(cohort, values):
    copy = Cohort(cohort.table.assign(subject="other"), Cycles(values, cohort.cycles.offsets))
    return label(copy, Solver())


def test_a_shared_subject_or_a_renamed_rescaled_cycle_is_refused(cohort, whole, first_half):
    known = fingerprints(whole[first_half])
    refuse_overlap(whole[~first_half], known, "blind")
    with pytest.raises(ifml.IfmlError, match="shares 30 subject"):
        refuse_overlap(whole, known, "blind")
    with pytest.raises(ifml.IfmlError, match="shares 120 cycle"):
        refuse_overlap(renamed(cohort, cohort.cycles.values * 0.133 + 5), known, "blind")


def test_a_stored_model_knows_rounded_copies_of_its_cycles(whole, first_half):
    weights = replace(read_weights(None), design_fingerprints=fingerprints(whole[first_half]))
    rounded = ifml.prepare((80 + 40 * whole.waves).round(1))
    found = is_design_cycle(rounded, from_bytes(to_bytes(weights)).design_fingerprints)
    np.testing.assert_array_equal(found, first_half)


def test_a_version_1_model_and_its_descendants_know_its_cycles(whole):
    parent = read_weights(FIXTURES / "model-v1.safetensors").design_fingerprints
    design = read_cohort(FIXTURES / "cohort-v1.parquet")
    child = fingerprints(whole, limit=10, parent=parent)
    for known in (parent, child):
        with pytest.raises(ifml.IfmlError, match=f"shares {len(design)} cycle"):
            refuse_overlap(renamed(design, design.cycles.values * 2), known, "blind")
    assert is_design_cycle(whole.waves, child).sum() == 10


def test_rounded_icu_cycles_are_found_and_other_records_pass(test_data):
    design, blind = (read_cohort(test_data / f"cohorts/icu-{name}.parquet") for name in ("design", "blind"))
    known = fingerprints(label(design, Solver()))
    assert is_design_cycle(renamed(design, design.cycles.values.round(1)).waves, known).mean() > 0.98
    refuse_overlap(label(blind, Solver()), known, "blind")


def test_very_similar_simulated_subjects_raise_no_false_alarm(test_data):
    carotids = label(read_cohort(test_data / "cohorts/pwdb-carotid.parquet"), Solver())
    half = np.random.default_rng(0).random(len(carotids)) < 0.5
    refuse_overlap(carotids[half], fingerprints(carotids[~half]), "blind")
