"""The cohorts that a user names, or virtual ones where none is named."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from ifml.core.cycles import Cycles
from ifml.core.errors import IfmlError
from ifml.core.paths import PathLike, user_path
from ifml.simulation.subjects import virtual_cohort
from ifml.storage.cohort import Cohort, join_cohorts, read_cohort

CohortSource: TypeAlias = PathLike | Sequence[PathLike] | pd.DataFrame | None

# Fixed, so that no choice of a run's seed can make the default blind subjects its design subjects.
DESIGN_SEED, BLIND_SEED = 1_000_001, 1_000_002
CYCLE_COLUMNS = ("pressure", "fs", "notch_s")
_BLIND_SUBJECTS = 750  # at four sites, about as many cycles as the paper's blind test has


def cohort_paths(setting: Any, key: str) -> list[Path]:
    """The paths of a setting that is null, one path or a list of them."""
    names = [] if setting is None else setting if isinstance(setting, list | tuple) else [setting]
    if not all(isinstance(name, str | os.PathLike) for name in names):
        raise IfmlError(f"{key} is {setting!r}; give a Parquet file, or a list such as [a.parquet,b.parquet]")
    return [user_path(name) for name in names]


def design_cohort(paths: list[Path], virtual_subjects: int) -> Cohort:
    return join_cohorts(map(read_cohort, paths) if paths else virtual_cohort(virtual_subjects, DESIGN_SEED))


def blind_cohort(paths: list[Path]) -> Cohort:
    return join_cohorts(map(read_cohort, paths) if paths else virtual_cohort(_BLIND_SUBJECTS, BLIND_SEED))


def describe(paths: list[Path]) -> str:
    return ", ".join(path.name for path in paths) or "virtual subjects (simulated)"


def source_paths(source: CohortSource, key: str) -> list[Path]:
    return [] if isinstance(source, pd.DataFrame) else cohort_paths(source, key)


def given_cohort(source: CohortSource, key: str) -> tuple[Cohort, str]:
    """The cohort, and what to call it. None stands for the default blind subjects."""
    if not isinstance(source, pd.DataFrame):
        paths = cohort_paths(source, key)
        if source is not None and not paths:
            raise IfmlError(f"{key} is an empty list; name at least one cohort file")
        return blind_cohort(paths), describe(paths)
    cohort = frame_cohort(source, key)
    table = cohort.table.set_axis(cohort.table.index.to_flat_index())
    if "subject" not in table or table["subject"].isna().any():
        raise IfmlError(f"{key} must name the subject of every cycle, in a column `subject`")
    device = table["device"].astype(object).fillna("unknown").astype(str) if "device" in table else "unknown"
    return Cohort(
        table.assign(subject=table["subject"].astype(str), device=device), cohort.cycles
    ), "a DataFrame"


def frame_cohort(frame: Any, key: str) -> Cohort:
    """The cycles of a DataFrame that is laid out like a cohort file."""
    layout = f"{key} must be a DataFrame with one row per cycle and the columns {', '.join(CYCLE_COLUMNS)}"
    if not isinstance(frame, pd.DataFrame):
        raise IfmlError(f"{layout}; it is a {type(frame).__name__}")
    if missing := [name for name in CYCLE_COLUMNS if name not in frame]:
        raise IfmlError(f"{layout}; it lacks {', '.join(missing)}")
    try:
        cycles = Cycles.from_list([] if _is_missing(cycle) else cycle for cycle in frame["pressure"])
        table = frame.drop(columns="pressure").astype({"fs": float, "notch_s": float})
    except (TypeError, ValueError) as error:
        raise IfmlError(
            f"{layout}, where pressure holds a list of samples and the others a number ({error})"
        ) from None
    return Cohort(table, cycles)


def _is_missing(cycle: Any) -> bool:
    return not hasattr(cycle, "__len__") and pd.isna(cycle)
