"""Labels: the solver's answers for the cycles of a cohort, which are cached on disk."""

import hashlib
import io
import zipfile
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ifml.core.arrays import Bools, Floats
from ifml.core.domain import Domain
from ifml.core.errors import IfmlError
from ifml.core.fit import VALUES, Fit
from ifml.core.kernel_cache import source_digest
from ifml.core.paths import cache_dir
from ifml.core.prepare import prepare
from ifml.inference.model import Model
from ifml.solvers.solve import solve
from ifml.storage.atomic import write_bytes
from ifml.storage.cohort import Cohort


@dataclass(frozen=True)
class Solver:
    """All that decides a label. The fields are those of `ifml.solve`."""

    method: str = "exact"
    domain: Domain = field(default_factory=Domain)
    mesh: float | None = None
    starts: int | None = None

    @classmethod
    def of_model(cls, model: Model) -> "Solver":
        """The solver whose answers the model was trained on."""
        settings = model.provenance.get("settings", {})
        method, mesh, starts = (settings.get(f"data.solver.{key}") for key in ("method", "mesh", "starts"))
        return cls(method or "exact", model.domain, mesh, starts)

    @property
    def description(self) -> str:
        """Its name in a sentence, with the settings that differ from the defaults."""
        settings = [f"{key} {value}" for key in ("mesh", "starts") if (value := getattr(self, key))]
        if self.domain != Domain():
            settings += [f"u1 {self.domain.u1}", f"u2 {self.domain.u2}"]
        return f"the {self.method} solver" + (f" ({', '.join(settings)})" if settings else "")

    def __call__(self, waves: Floats, notch: Floats, threads: int | None = None) -> Fit:
        return solve(
            waves, notch, self.method, domain=self.domain, mesh=self.mesh, starts=self.starts, threads=threads
        )


@dataclass(frozen=True)
class Labelled:
    """A cohort's rows, with `period_s` and `samples` added, beside their waves and fits."""

    table: pd.DataFrame
    waves: Floats
    fit: Fit
    solver: Solver = field(default_factory=Solver)

    def __len__(self) -> int:
        return len(self.waves)

    def __getitem__(self, rows: Any) -> "Labelled":
        return Labelled(self.table.iloc[rows], self.waves[rows], self.fit[rows], self.solver)

    @property
    def is_valid(self) -> Bools:
        return self.fit.status != "invalid"

    def valid(self) -> "Labelled":
        return self[self.is_valid]


def label(cohort: Cohort, solver: Solver, threads: int | None = None) -> Labelled:
    waves, notch = prepare(cohort.cycles), cohort.notch
    table = cohort.table.assign(period_s=cohort.period_s, samples=cohort.cycles.lengths)
    return Labelled(table, waves, cached_fit(waves, notch, solver, threads), solver)


def cached_fit(waves: Floats, notch: Floats, solver: Solver, threads: int | None = None) -> Fit:
    key = hashlib.sha256(f"{solver} {source_digest(solve.__module__)}".encode())
    key.update(np.ascontiguousarray(waves).data)
    key.update(np.ascontiguousarray(notch).data)
    path = cache_dir() / "labels" / f"{key.hexdigest()[:32]}.npz"
    fit = _read_cached(path, notch)
    if fit is None:
        fit = solver(waves, notch, threads)
        content = io.BytesIO()
        np.savez(content, **{name: getattr(fit, name) for name in (*VALUES, "status")})
        with suppress(IfmlError):  # a cache that cannot be written only costs time
            write_bytes(path, content.getvalue())
    return fit


def _read_cached(path: Path, notch: Floats) -> Fit | None:
    """None if the file is missing or damaged; the archive's checksums notice a single changed bit."""
    try:
        with np.load(path) as stored:
            return Fit(**{name: stored[name] for name in (*VALUES, "status")}, notch=notch)
    except (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile):
        return None
