"""`ifml study`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from omegaconf import DictConfig

from ifml.cli import train
from ifml.cli.hydra_command import run_folder, run_hydra, typed
from ifml.core.errors import IfmlError, require_choice

_SWEEPS = {
    "grid": "The 54 networks of Alavi's Table 1; the best on validation is chosen",
    "size": "Accuracy against training size (Alavi Fig. 4)",
    "synthetic": "Training with and without synthetic waves",
}
_MEASUREMENTS = {
    "sampling": "The same cycles at 50 to 1,560 samples (Alavi Figs 7, 8)",
    "solvers": "Agreement and cost of pattern search against the grid (Tavallali)",
}


@dataclass
class _Data:
    path: Any


@dataclass
class _Settings:
    name: str
    checkpoint: Path | None
    data: _Data


def main(arguments: list[str]) -> None:
    studies = _SWEEPS | _MEASUREMENTS
    if not arguments or arguments[0] in ("-h", "--help"):
        print("Usage: ifml study NAME [key=value ...]\n")
        print("\n".join(f"  {name:<11}{job}" for name, job in studies.items()))
        return
    name, *overrides = arguments
    require_choice("the study", name, studies)
    if name in _SWEEPS:
        train.main(["--multirun", f"+sweep={name}", *overrides])
    else:
        run_hydra(_measure, "study", [f"name={name}", *overrides])


def _measure(config: DictConfig) -> None:
    from ifml.evaluation.blind_test import REPORT
    from ifml.evaluation.cohorts import blind_cohort, cohort_paths, describe
    from ifml.evaluation.labels import Solver, label
    from ifml.evaluation.studies import sampling_study, solver_study
    from ifml.evaluation.sweep import TABLE
    from ifml.inference.loading import load
    from ifml.reports.studies import sampling_page, solver_page
    from ifml.storage.tables import write_table

    settings = typed(config, _Settings)
    paths = cohort_paths(settings.data.path, "data.path")
    model = load(settings.checkpoint) if settings.name == "sampling" else None
    cycles = label(blind_cohort(paths), Solver(domain=model.domain) if model else Solver()).valid()
    if not len(cycles):
        raise IfmlError(f"{describe(paths)}: every cycle is invalid")
    table = sampling_study(cycles, model) if model else solver_study(cycles)
    page = (sampling_page if model else solver_page)(table, f"{len(cycles):,} cycles of {describe(paths)}")
    write_table(table, run_folder() / TABLE)
    page.write(run_folder() / REPORT)
    print(f"{table.to_string(index=False, float_format='{:.3g}'.format)}\nreport: {run_folder() / REPORT}")
