"""A whole training run: data, restarts, calibration, model files and the blind test."""

import logging
from dataclasses import asdict, replace
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch
from threadpoolctl import threadpool_limits

from ifml.core.errors import IfmlError
from ifml.core.threads import available_cores
from ifml.core.version import __version__
from ifml.evaluation.blind_test import (
    METRICS,
    MODEL,
    PREDICTIONS,
    REPORT,
    check_blind,
    headline,
    measure,
    overall_error,
    write_report,
)
from ifml.evaluation.cohorts import blind_cohort, cohort_paths, describe
from ifml.evaluation.labels import Labelled, label
from ifml.evaluation.overlap import fingerprints
from ifml.inference.layers import Layer
from ifml.inference.loading import read_weights
from ifml.inference.model import Model
from ifml.inference.model_file import to_bytes
from ifml.inference.weights import Weights
from ifml.storage.atomic import refuse_overwrite, write_bytes
from ifml.storage.tables import write_json
from ifml.training.calibration import calibrate
from ifml.training.checkpoint_file import read_checkpoint, write_checkpoint
from ifml.training.data.data_module import CycleData
from ifml.training.data.design import Design, load_design
from ifml.training.data.scaling import Scaling
from ifml.training.fitting import find_progress, fit_restarts
from ifml.training.progress import BEST, LAST, LOG, Progress
from ifml.training.settings import Settings

_OUTPUTS = (MODEL, BEST, LAST, LOG, METRICS, REPORT, PREDICTIONS)
# A run may be resumed with these changed.
_FREE_KEYS = ("trainer.", "threads", "report", "calibration_cycles")

logger = logging.getLogger(__name__)


def train(settings: Settings, folder: Path) -> dict[str, Any] | None:
    """Train into `folder` and return what `metrics.json` holds; under DDP, None in all processes but one."""
    settings.check()
    inputs = cohort_paths(settings.data.path, "data.path") + cohort_paths(settings.data.blind, "data.blind")
    refuse_overwrite([folder / name for name in _OUTPUTS], inputs)
    threads = settings.threads or max(1, available_cores() // settings.trainer.devices)
    settings = replace(settings, threads=threads)
    torch.set_num_threads(threads)
    with threadpool_limits(threads, user_api="blas"):
        return _train(settings, folder)


def _train(settings: Settings, folder: Path) -> dict[str, Any] | None:
    design = load_design(settings.data, settings.threads)
    blind = _load_blind(settings, design)
    summary, recipe = design.summary(), _recipe(settings)
    logger.info(f"design data: {design.name}; cycles: {summary['cycles']}")
    identity = {key: value for key, value in recipe.items() if not key.startswith(_FREE_KEYS)}
    progress = find_progress(folder, identity | {"the design data's digest": summary["digest"]})
    # Stored weights are only right with the scaling that they were trained with.
    data = CycleData(design, settings, Scaling.of(read_weights(folder / LAST)) if progress.history else None)
    blank = _blank_model(data, design, settings, {"design": summary, "settings": recipe})
    if not fit_restarts(data, blank, settings, progress, folder):
        return None

    model = _finish_model(data, design, settings, progress, folder)
    metrics: dict[str, Any] = {"training": model.provenance}
    metrics["error"] = {name: overall_error(model, getattr(design, name)) for name in ("train", "validation")}
    metrics["test"] = measure(model, design.test, f"the test split of {design.name}")
    if blind is not None:
        metrics["blind"] = measure(model, blind, describe(cohort_paths(settings.data.blind, "data.blind")))
    shown = metrics.get("blind", metrics["test"])
    logger.info(headline(shown))
    if settings.report:
        write_report(
            model, design.test if blind is None else blind, shown, folder, pd.DataFrame(progress.history)
        )
    write_json(metrics, folder / METRICS)
    logger.info(f"model: {folder / MODEL}" + (f"\nreport: {folder / REPORT}" if settings.report else ""))
    return metrics


def _load_blind(settings: Settings, design: Design) -> Labelled | None:
    """Checked before training, so that a refusal costs no time. Default data have default blind data."""
    paths = cohort_paths(settings.data.blind, "data.blind")
    if settings.data.path and not paths:
        return None
    blind = label(blind_cohort(paths), settings.data.solver.build(), settings.threads)
    check_blind(blind, fingerprints(design.whole, limit=None), describe(paths))
    return blind


def _recipe(settings: Settings) -> dict[str, Any]:
    """Settings by dotted key, without paths: a shared model should not reveal its maker's folders."""
    nested = asdict(settings)
    del nested["data"]["path"], nested["data"]["blind"]
    return dict(pd.json_normalize(nested).astype(object).iloc[0])


def _blank_model(data: CycleData, design: Design, settings: Settings, provenance: dict[str, Any]) -> Weights:
    scaling = data.scaling
    made = {"ifml": __version__, "torch": version("torch"), "date": f"{datetime.now(UTC):%Y-%m-%d}"}
    return Weights(
        input_mean=scaling.input_mean,
        layers=()
        if scaling.projection is None
        else (Layer(scaling.projection, np.zeros(scaling.features), "linear"),),
        output_scaling=scaling.output_scaling,
        domain=settings.data.solver.build().domain,
        seen=scaling.seen,
        design_fingerprints=fingerprints(design.whole),
        provenance={"made_with": made, **provenance},
    )


def _finish_model(
    data: CycleData, design: Design, settings: Settings, progress: Progress, folder: Path
) -> Model:
    """Calibrate the best network, and store it as the model file and inside its own checkpoint."""
    if progress.best is None:
        raise IfmlError("training diverged: no validation loss was finite; lower model.learning_rate")
    weights = read_weights(folder / BEST)
    weights = replace(weights, provenance=weights.provenance | {"best": progress.best})
    if settings.calibration_cycles:
        logger.info("calibrating the unreliable status")
        weights = calibrate(weights, data, design.validation, settings.calibration_cycles, settings.seed)
    write_checkpoint(read_checkpoint(folder / BEST), weights, folder / BEST)
    write_bytes(folder / MODEL, to_bytes(weights))
    return Model(read_weights(folder / MODEL))
