"""Fingerprints of subjects and cycles, by which a blind cohort is known to be blind.

A subject's fingerprint is a hash of its name. A hash cannot recognise a cycle whose samples were rounded, so
a cycle's fingerprint is a point that moves only a little when its shape does: the first cosine coefficients
of the wave. Only the lowest byte of each is kept, which is enough to tell a copy and hides the coarse shape.
"""

import hashlib
from collections.abc import Iterable

import numpy as np
from scipy.spatial import KDTree

from ifml.core.arrays import Bools, Floats, Ints
from ifml.core.errors import IfmlError
from ifml.core.waves import POINTS
from ifml.evaluation.labels import Labelled
from ifml.inference.weights import Fingerprints
from ifml.simulation.subjects import SUBJECT_PREFIX

# Of each kind, at 8 bytes each. Larger design data are sampled, which still exposes any sizeable overlap.
_KEPT_IN_MODEL = 20_000
_COEFFICIENTS = 8  # one byte each
_BYTE_VALUES = 256
_STEP = 4e-4  # of a coefficient, where the wave has a mean of 0 and a norm of 1
# Rounding to 0.1 mmHg moves 99% of ICU cycles by less than this. The two most alike of the 4,374 simulated
# carotids of the Pulse Wave Database are 0.0026 apart, and cycles of different people much further.
_SAME_SHAPE = 1.5e-3
_COSINES = np.sqrt(2 / POINTS) * np.cos(
    np.pi * np.outer((np.arange(POINTS) + 0.5) / POINTS, np.arange(1, _COEFFICIENTS + 1))
)
# What the models that have no shapes hashed: these points of the wave, rounded to so many levels.
_HASHED_POINTS, _HASHED_LEVELS = slice(10, None, 20), 4096


def fingerprints(
    design: Labelled, limit: int | None = _KEPT_IN_MODEL, parent: Fingerprints | None = None
) -> Fingerprints:
    """The fingerprints of design data, and all those of the model that is being fine-tuned on them."""
    parent = parent or Fingerprints()
    subjects = _subject_hashes(design.table["subject"].unique())
    shapes = np.rint(_shape_points(design.valid().waves)).astype(np.int64).astype(np.uint8).view("<i8")
    return Fingerprints(
        hashes=np.union1d(_sample(subjects, limit), parent.hashes),
        shapes=np.union1d(_sample(shapes, limit), parent.shapes),
    )


def refuse_overlap(blind: Labelled, design: Fingerprints, name: str) -> None:
    subjects = blind.table["subject"].unique()
    shared = subjects[np.isin(_subject_hashes(subjects), design.hashes)]
    if len(shared):
        is_simulated = shared[0].startswith(SUBJECT_PREFIX)
        remedy = (
            "simulate others with another --seed" if is_simulated else "rename them if they are other people"
        )
        raise IfmlError(
            f"{name}: not blind, as it shares {len(shared)} subject(s) with the design data, "
            f"such as {shared[0]!r}; remove them, or {remedy}"
        )
    valid = blind.valid()
    rows = valid.table.index[is_design_cycle(valid.waves, design)]
    if len(rows):
        raise IfmlError(
            f"{name}: not blind, as it shares {len(rows)} cycle(s) with the design data, "
            f"such as row {rows[0]}; remove them"
        )


def is_design_cycle(waves: Floats, design: Fingerprints) -> Bools:
    """Which valid waves copy a design cycle, whatever their name, unit or notch."""
    known = np.ascontiguousarray(design.shapes).view(np.uint8).reshape(-1, _COEFFICIENTS)
    distance, _ = KDTree(known, boxsize=_BYTE_VALUES).query(
        _shape_points(waves), distance_upper_bound=_SAME_SHAPE / _STEP
    )
    return np.isfinite(distance) | np.isin(_wave_hashes(waves), design.hashes)


def _shape_points(waves: Floats) -> Floats:
    """Scaled by the norm, which rounding disturbs far less than it does the two extremes of the range."""
    norm = waves.std(axis=1, keepdims=True) * np.sqrt(POINTS)
    return waves @ _COSINES / (norm * _STEP)


def _sample(values: Ints, limit: int | None) -> Ints:
    return np.random.default_rng(0).permutation(np.unique(values))[:limit]


def _subject_hashes(subjects: Iterable[str]) -> Ints:
    return _hashes(subject.encode() for subject in subjects)


def _wave_hashes(waves: Floats) -> Ints:
    rounded = np.rint(waves[:, _HASHED_POINTS] * _HASHED_LEVELS).astype("<i4")
    return _hashes(row.tobytes() for row in rounded)


def _hashes(items: Iterable[bytes]) -> Ints:
    return np.frombuffer(b"".join(hashlib.blake2b(item, digest_size=8).digest() for item in items), "<i8")
