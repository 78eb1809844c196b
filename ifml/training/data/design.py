"""The design data: labelled, split by subject, and joined by synthetic waves."""

import hashlib
from dataclasses import dataclass

import numpy as np
from sklearn.model_selection import train_test_split

from ifml.core.errors import IfmlError
from ifml.core.fit import Fit
from ifml.evaluation.cohorts import cohort_paths, describe, design_cohort
from ifml.evaluation.labels import Labelled, label
from ifml.simulation.synthetic import synthetic_fits
from ifml.training.settings import DataSettings

_HELD_OUT_SHARE = 0.1  # of the subjects for validation, and as many again for the test
_FEWEST_SUBJECTS = 3  # one for each split


@dataclass(frozen=True)
class Design:
    name: str
    whole: Labelled  # this includes the invalid cycles, which the splits leave out
    train: Labelled
    validation: Labelled
    test: Labelled
    synthetic: Fit

    @property
    def splits(self) -> dict[str, Labelled]:
        return {"train": self.train, "validation": self.validation, "test": self.test}

    def counts(self) -> dict[str, int]:
        """The number of cycles of each kind."""
        others = {
            "synthetic": len(self.synthetic),
            "invalid": int((self.whole.fit.status == "invalid").sum()),
        }
        return {name: len(split) for name, split in self.splits.items()} | others

    def summary(self) -> dict[str, object]:
        content = hashlib.sha256(" ".join(self.whole.table["subject"]).encode())
        # Coarse, so that the digest does not depend on a processor's last bit.
        content.update(np.nansum(self.whole.waves, axis=1).round(2).tobytes())
        content.update(self.whole.fit.notch.round(6).tobytes())
        return {
            "name": self.name,
            "digest": content.hexdigest()[:16],
            "cycles": self.counts(),
            "subjects": {name: split.table["subject"].nunique() for name, split in self.splits.items()},
        }


def load_design(settings: DataSettings, threads: int | None) -> Design:
    paths, solver = cohort_paths(settings.path, "data.path"), settings.solver.build()
    whole = label(design_cohort(paths, settings.virtual_subjects), solver, threads)
    train, validation, test = split_by_subject(whole.valid(), settings.seed, describe(paths))
    kept = np.random.default_rng(settings.seed).permutation(len(train))
    train = train[np.sort(kept[: max(1, round(settings.train_fraction * len(train)))])]
    count = round(settings.train_fraction * settings.synthetic)
    synthetic = synthetic_fits(train.fit, count, solver.domain, settings.seed)
    return Design(describe(paths), whole, train, validation, test, synthetic)


def split_by_subject(cycles: Labelled, seed: int, name: str) -> list[Labelled]:
    subjects = sorted(cycles.table["subject"].unique())
    if len(subjects) < _FEWEST_SUBJECTS:
        raise IfmlError(
            f"{name}: {len(subjects)} subject(s) have valid cycles, and a split by subject needs "
            f"{_FEWEST_SUBJECTS}; add subjects, or check that notch_s is in seconds and fs in Hz"
        )
    held_out = max(1, round(_HELD_OUT_SHARE * len(subjects)))
    train, rest = train_test_split(subjects, test_size=2 * held_out, random_state=seed)
    groups = (train, rest[:held_out], rest[held_out:])
    return [cycles[cycles.table["subject"].isin(group).to_numpy()] for group in groups]
