"""`ifml study`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from omegaconf import DictConfig

from ifml.cli import train
from ifml.cli.hydra_command import run_folder, run_hydra, typed
from ifml.core.errors import IfmlError, require_choice
from ifml.core.paths import user_path

STUDIES = {
    "paper": "Train as Alavi et al. did, on simulated carotid waves within the ranges of their tables",
    "grid": "Train the 54 networks of Alavi's Table 1, and choose the best on the validation subjects",
    "size": "Measure how accuracy grows with the number of training cycles (Alavi's Fig. 4)",
    "synthetic": "Compare training with and without synthetic waves",
    "sampling": "Fit the same cycles at 50 to 1,560 samples per cycle (Alavi's Figs 7 and 8)",
    "solvers": "Compare the answers and the costs of Tavallali's two searches, pattern and grid",
}
_SWEEPS = ("grid", "size", "synthetic")
_FOLDER_KEY = "hydra.run.dir="


@dataclass
class _Data:
    path: Any


@dataclass
class _Settings:
    name: str
    checkpoint: Path | None
    data: _Data


def main(arguments: list[str]) -> None:
    if not arguments or arguments[0] in ("-h", "--help"):
        print("Usage: ifml study NAME [key=value ...]\n")
        print("\n".join(f"  {name:<11}{job}" for name, job in STUDIES.items()))
        return
    name, *overrides = arguments
    require_choice("the study", name, STUDIES)
    if name == "paper":
        _train_like_the_paper(overrides)
    elif name in _SWEEPS:
        train.main(["--multirun", f"+sweep={name}", *overrides])
    else:
        run_hydra(_measure, "study", [f"name={name}", *overrides])


def _train_like_the_paper(overrides: list[str]) -> None:
    if {"-h", "--help"} & set(overrides):
        train.main(["experiment=paper", *overrides])
        return
    if any(word.startswith(("data.path=", "data.blind=")) for word in overrides):
        raise IfmlError("this study makes its own cohorts; for yours, run `ifml train experiment=paper`")
    folders = [word.removeprefix(_FOLDER_KEY) for word in overrides if word.startswith(_FOLDER_KEY)]
    folder = user_path(folders[-1].strip("'\"") if folders else "outputs/study/paper")
    print("simulating carotid cycles within the paper's ranges", flush=True)
    from ifml.evaluation.paper_cohorts import write_paper_cohorts

    design, blind = write_paper_cohorts(folder)
    cohorts = [f"data.path={design}", f"data.blind={blind}"]
    train.main(["experiment=paper", *cohorts, *overrides, f"{_FOLDER_KEY}{folder}"])


def _measure(config: DictConfig) -> None:
    from ifml.evaluation.blind_test import REPORT
    from ifml.evaluation.cohorts import blind_cohort, cohort_paths, describe
    from ifml.evaluation.labels import Solver, label
    from ifml.evaluation.studies import misses_by_site, sampling_study, search_examples, solver_study
    from ifml.evaluation.sweep import TABLE
    from ifml.inference.loading import load
    from ifml.reports.studies import sampling_page, solver_page
    from ifml.storage.tables import write_table

    settings = typed(config, _Settings)
    paths = cohort_paths(settings.data.path, "data.path")
    model = load(settings.checkpoint) if settings.name == "sampling" else None
    cycles = label(blind_cohort(paths), Solver.of_model(model) if model else Solver()).valid()
    if not len(cycles):
        raise IfmlError(f"{describe(paths)}: every cycle is invalid")
    data = f"{len(cycles):,} cycles of {describe(paths)}"
    if model:
        table = sampling_study(cycles, model)
        page = sampling_page(table, data)
    else:
        table = solver_study(cycles)
        examples = {title: (cycle.waves[0], cycle.fit) for title, cycle in search_examples(cycles).items()}
        page = solver_page(table, data, misses_by_site(cycles), examples)
    write_table(table, run_folder() / TABLE)
    page.write(run_folder() / REPORT)
    print(f"{table.to_string(index=False, float_format='{:.3g}'.format)}\nreport: {run_folder() / REPORT}")
