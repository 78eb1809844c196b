"""`ifml evaluate`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from omegaconf import DictConfig

from ifml.cli.hydra_command import run_folder, run_hydra, typed


@dataclass
class _Solver:
    method: str | None


@dataclass
class _Data:
    blind: Any
    solver: _Solver


@dataclass
class _Settings:
    checkpoint: Path | None
    fallback: bool
    threads: int | None
    data: _Data


def main(arguments: list[str]) -> None:
    run_hydra(_evaluate, "evaluate", arguments)


def _evaluate(config: DictConfig) -> None:
    from ifml.evaluation.blind_test import REPORT, headline
    from ifml.evaluation.cohorts import cohort_paths
    from ifml.evaluation.evaluate import evaluate
    from ifml.evaluation.verdict import caveats

    settings = typed(config, _Settings)
    measured = evaluate(
        settings.checkpoint,
        cohort_paths(settings.data.blind, "data.blind") or None,
        run_folder(),
        fallback=settings.fallback,
        method=settings.data.solver.method,
        threads=settings.threads,
    )
    print(headline(measured), *caveats(measured), f"report: {run_folder() / REPORT}", sep="\n")
