"""`ifml evaluate`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from omegaconf import DictConfig

from ifml.cli.hydra_command import run_folder, run_hydra, typed


@dataclass
class _Data:
    blind: Any


@dataclass
class _Settings:
    checkpoint: Path | None
    data: _Data


def main(arguments: list[str]) -> None:
    run_hydra(_evaluate, "evaluate", arguments)


def _evaluate(config: DictConfig) -> None:
    from ifml.evaluation.blind_test import REPORT, evaluate, headline
    from ifml.evaluation.cohorts import cohort_paths

    settings = typed(config, _Settings)
    checkpoint = settings.checkpoint and settings.checkpoint.expanduser()
    metrics = evaluate(checkpoint, cohort_paths(settings.data.blind, "data.blind"), run_folder())
    print(f"{headline(metrics['blind'])}\nreport: {run_folder() / REPORT}")
