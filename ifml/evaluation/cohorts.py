"""The cohorts that a run's settings name, or virtual ones where they name none."""

from pathlib import Path
from typing import Any

from ifml.core.errors import IfmlError
from ifml.simulation.subjects import virtual_cohort
from ifml.storage.cohort import Cohort, join_cohorts, read_cohort

# Fixed, so that no choice of a run's seed can make the default blind subjects its design subjects.
DESIGN_SEED, BLIND_SEED = 1_000_001, 1_000_002
_BLIND_SUBJECTS = 750


def cohort_paths(setting: Any, key: str) -> list[Path]:
    """A setting that is null, one path or a list of them."""
    names = [] if setting is None else setting if isinstance(setting, list) else [setting]
    if not all(isinstance(name, str) for name in names):
        raise IfmlError(f"{key} is {setting!r}; give a Parquet file, or a list such as [a.parquet,b.parquet]")
    return [Path(name).expanduser() for name in names]


def design_cohort(paths: list[Path], virtual_subjects: int) -> Cohort:
    return join_cohorts(map(read_cohort, paths) if paths else virtual_cohort(virtual_subjects, DESIGN_SEED))


def blind_cohort(paths: list[Path]) -> Cohort:
    return join_cohorts(map(read_cohort, paths) if paths else virtual_cohort(_BLIND_SUBJECTS, BLIND_SEED))


def describe(paths: list[Path]) -> str:
    return ", ".join(path.name for path in paths) or "virtual subjects (simulated)"
