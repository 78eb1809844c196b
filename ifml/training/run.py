"""A whole training run: data, restarts, calibration, model files and the blind test."""

import logging
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from ifml.core.errors import IfmlError
from ifml.evaluation.blind_test import (
    METRICS,
    PREDICTIONS,
    REPORT,
    check_blind,
    headline,
    measure,
    overall_error,
    split_summary,
    write_report,
)
from ifml.evaluation.cohorts import blind_cohort, cohort_paths, describe
from ifml.evaluation.labels import Labelled, label
from ifml.evaluation.verdict import caveats
from ifml.inference.loading import MODEL, read_weights
from ifml.inference.model import Model
from ifml.inference.model_file import to_bytes
from ifml.inference.weights import Weights
from ifml.storage.atomic import refuse_overwrite, write_bytes
from ifml.storage.tables import write_json
from ifml.training.checkpoint_file import read_checkpoint, write_checkpoint
from ifml.training.cluster import Processes, requeue_on_signal
from ifml.training.fitting import fit_restarts
from ifml.training.progress import BEST, LAST, LOG, Progress
from ifml.training.run_folder import find_progress, sole_use
from ifml.training.settings import Settings
from ifml.training.threads import default_threads, limited_threads
from ifml.training.trainer import Additions, build_callbacks, build_trainer, quiet_lightning
from ifml.training.training_data import TrainingData

_OUTPUTS = (MODEL, BEST, LAST, LOG, METRICS, REPORT, PREDICTIONS)

logger = logging.getLogger(__name__)


def run_training(settings: Settings, folder: Path, additions: Additions) -> dict[str, Any] | None:
    """Train into `folder` and return what `metrics.json` holds; under DDP, None in all processes but one."""
    with quiet_lightning(), ExitStack() as stack:
        processes = Processes.of(settings.trainer)
        threads = settings.threads or default_threads(processes.per_node)
        stack.enter_context(limited_threads(threads))
        stack.enter_context(requeue_on_signal(processes.this_one_leads))
        if processes.this_one_leads:
            stack.enter_context(sole_use(folder))
        else:
            package_logger = logging.getLogger("ifml")
            stack.callback(package_logger.setLevel, package_logger.level)
            package_logger.setLevel(logging.WARNING)
        # Built here only so that Lightning can refuse a setting before any time is spent.
        build_trainer(settings, folder, build_callbacks(settings, folder, additions), additions, [])

        logger.info("labelling the design data")
        data = TrainingData(replace(settings, threads=threads))
        _protect_inputs(data, folder)
        blind = _load_blind(data)
        counts = ", ".join(f"{count:,} {kind}" for kind, count in data.design.counts().items())
        logger.info(f"design data: {data.design.name}; cycles: {counts}")
        progress = find_progress(folder, data)
        logger.info(f"fine-tuning {data.parent.name}" if data.parent else "training")
        fit_restarts(data, progress, folder, additions)
        return _finish(data, blind, progress, folder) if processes.this_one_leads else None


def calibrate_model_file(settings: Settings, path: Path) -> None:
    """Calibrate, in place, a model that was trained with these settings but left uncalibrated."""
    weights, threads = read_weights(path), settings.threads or default_threads()
    with limited_threads(threads):
        data = TrainingData(replace(settings, threads=threads))
        weights, _ = _calibrate_and_test(data, weights)
    write_bytes(path, to_bytes(weights))


def _protect_inputs(data: TrainingData, folder: Path) -> None:
    named = data.settings.data
    inputs = cohort_paths(named.path, "data.path") + cohort_paths(named.blind, "data.blind")
    refuse_overwrite(
        [folder / name for name in _OUTPUTS], [*inputs, data.parent.path if data.parent else None]
    )


def _load_blind(data: TrainingData) -> Labelled | None:
    """Check it before training, so that a refusal costs no time. Default data have default blind data."""
    paths = cohort_paths(data.settings.data.blind, "data.blind")
    if data.settings.data.path and not paths:
        return None
    blind = label(blind_cohort(paths), data.solver, data.settings.threads)
    check_blind(blind, data.all_fingerprints, describe(paths))
    return blind


def _finish(data: TrainingData, blind: Labelled | None, progress: Progress, folder: Path) -> dict[str, Any]:
    """Store the best network as the model file and inside its own checkpoint, and test it."""
    settings, design = data.settings, data.design
    if not progress.write_log(folder):
        logger.warning(
            f"{folder / LOG} is open in another program; close it and repeat this run to update it"
        )
    if progress.best is None:
        if not progress.losses_of(progress.latest_restart):
            raise IfmlError("no epoch was validated, so none is the best; check the settings under trainer")
        raise IfmlError("training diverged: no validation loss was finite; lower model.learning_rate")
    weights = read_weights(folder / BEST)
    weights, test = _calibrate_and_test(
        data, replace(weights, provenance=weights.provenance | {"best": progress.best})
    )
    write_checkpoint(read_checkpoint(folder / BEST), weights, folder / BEST)
    write_bytes(folder / MODEL, to_bytes(weights))

    model = Model(read_weights(folder / MODEL))
    error = {name: overall_error(model, getattr(design, name)) for name in ("train", "validation")}
    metrics: dict[str, Any] = {"training": model.provenance, "error": error, "test": test}
    if blind is not None:
        metrics["blind"] = measure(model, blind, describe(cohort_paths(settings.data.blind, "data.blind")))
    shown = metrics.get("blind", test)
    logger.info("\n".join([headline(shown), *caveats(shown)]))
    if settings.report:
        logger.info("writing the report")
        write_report(model, design.test if blind is None else blind, shown, folder, progress.table())
    write_json(metrics, folder / METRICS)
    logger.info(f"model: {folder / MODEL}" + (f"\nreport: {folder / REPORT}" if settings.report else ""))
    return metrics


def _calibrate_and_test(data: TrainingData, weights: Weights) -> tuple[Weights, dict[str, Any]]:
    """The finished model, and its figures on the test split."""
    if data.settings.calibration_cycles:
        logger.info("calibrating the status `unreliable`")
    recipe = weights.provenance["settings"] | {"calibration_cycles": data.settings.calibration_cycles}
    weights = data.calibrated(replace(weights, provenance=weights.provenance | {"settings": recipe}))
    test = measure(Model(weights), data.design.test, _test_split_name(data))
    return replace(weights, provenance=weights.provenance | {"test": split_summary(test)}), test


def _test_split_name(data: TrainingData) -> str:
    """A fine-tuning may use cycles that its parent has learnt from, but must not call them unseen."""
    name = f"the test split of {data.design.name}"
    if data.parent is not None:
        try:
            check_blind(data.design.test, data.parent.weights.design_fingerprints, name)
        except IfmlError:
            return f"{name} (not blind: the parent model's design data overlap it)"
    return name
