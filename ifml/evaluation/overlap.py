"""Fingerprints of subjects and cycles, by which a blind cohort is known to be blind."""

import hashlib
from collections.abc import Iterable

import numpy as np

from ifml.core.arrays import Ints
from ifml.core.errors import IfmlError
from ifml.evaluation.labels import Labelled

# A model keeps this many of each kind. They are the lowest hashes, so a random sample of a larger cohort.
_KEPT_IN_MODEL = 20_000


def fingerprints(design: Labelled, limit: int | None = _KEPT_IN_MODEL) -> Ints:
    kinds = _of_subjects(design.table["subject"].unique()), _of_cycles(design.valid())
    return np.concatenate([np.unique(kind)[:limit] for kind in kinds])


def refuse_overlap(blind: Labelled, design_fingerprints: Ints, name: str) -> None:
    subjects = blind.table["subject"].unique()
    shared = subjects[np.isin(_of_subjects(subjects), design_fingerprints)]
    if len(shared):
        raise IfmlError(
            f"{name}: not blind, as it shares {len(shared)} subject(s) with the design data, "
            f"such as {shared[0]!r}; remove them, or rename them if they are other people"
        )
    valid = blind.valid()
    rows = valid.table.index[np.isin(_of_cycles(valid), design_fingerprints)]
    if len(rows):
        raise IfmlError(
            f"{name}: not blind, as it shares {len(rows)} cycle(s) with the design data, "
            f"such as row {rows[0]}; remove them"
        )


def _of_subjects(subjects: Iterable[str]) -> Ints:
    return _hashes(subject.encode() for subject in subjects)


def _of_cycles(cycles: Labelled) -> Ints:
    """From the scaled shape, so that a copy in other units or under another name still matches."""
    return _hashes(row.tobytes() for row in np.rint(cycles.waves[:, 10::20] * 4096).astype("<i4"))


def _hashes(items: Iterable[bytes]) -> Ints:
    return np.frombuffer(b"".join(hashlib.blake2b(item, digest_size=8).digest() for item in items), "<i8")
