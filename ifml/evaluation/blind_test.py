"""The blind test: a model against the solver on cycles that it has never seen."""

from pathlib import Path
from typing import Any

import pandas as pd

from ifml.core.errors import IfmlError
from ifml.core.fit import OUTPUTS, Fit
from ifml.evaluation.agreement import PAPER_TABLE_3, agreement, errors, miss_size, rmse
from ifml.evaluation.cohorts import blind_cohort, describe
from ifml.evaluation.labels import Labelled, Solver, label
from ifml.evaluation.overlap import refuse_overlap
from ifml.inference.loading import SHIPPED_MODEL, read_weights
from ifml.inference.model import Model
from ifml.inference.weights import Fingerprints
from ifml.reports.blind_test import Comparison, blind_test_page
from ifml.storage.atomic import refuse_overwrite
from ifml.storage.tables import write_json, write_table

REPORT, METRICS, PREDICTIONS = "report.html", "metrics.json", "predictions.csv"
MODEL = "model.safetensors"


def evaluate(checkpoint: Path | None, blind_paths: list[Path], folder: Path) -> dict[str, Any]:
    """Blind-test a stored model against the exact solver, in the model's own domain."""
    refuse_overwrite([folder / name for name in (REPORT, METRICS, PREDICTIONS)], [checkpoint, *blind_paths])
    if (folder / "checkpoints").exists():
        raise IfmlError(
            f"{folder}: holds a training run, whose results would be replaced; choose another hydra.run.dir"
        )
    weights = read_weights(checkpoint)
    blind = label(blind_cohort(blind_paths), Solver(domain=weights.domain))
    check_blind(blind, weights.design_fingerprints, describe(blind_paths))
    model = Model(weights)
    metrics: dict[str, Any] = {
        "model": (checkpoint or SHIPPED_MODEL).name,
        "blind": measure(model, blind, describe(blind_paths)),
    }
    write_report(model, blind, metrics["blind"], folder)
    write_json(metrics, folder / METRICS)
    return metrics


def check_blind(blind: Labelled, design_fingerprints: Fingerprints, name: str) -> None:
    if not len(blind.valid()):
        raise IfmlError(f"{name}: every cycle is invalid; check that notch_s is in seconds and fs in Hz")
    refuse_overlap(blind, design_fingerprints, name)


def measure(model: Model, cycles: Labelled, name: str) -> dict[str, Any]:
    """`all` covers every cycle that has a label, whatever its status."""
    valid = cycles.valid()
    # In the same batch as the stored predictions: float32 rounding depends on a row's place in it.
    predicted = model.predict(cycles.waves, cycles.fit.notch)[cycles.fit.status != "invalid"]
    reliable = predicted.status != "unreliable"
    by_device = errors(predicted, valid.fit).groupby(valid.table["device"].to_numpy())
    return {
        "data": name,
        "subjects": cycles.table["subject"].nunique(),
        "cycles": len(cycles),
        "invalid": len(cycles) - len(valid),
        "solver_status": pd.Series(cycles.fit.status).value_counts().to_dict(),
        "all": agreement(predicted, valid.fit).to_dict("index"),
        "unreliable_share": 1 - reliable.mean(),
        "reliable": agreement(predicted[reliable], valid.fit[reliable]).to_dict("index"),
        "rmse_by_device": {device: {"cycles": len(error), **rmse(error)} for device, error in by_device},
    }


def overall_error(model: Model, cycles: Labelled) -> float:
    """The five RMSEs as multiples of the paper's, averaged. Unlike a loss, it compares any two runs."""
    error = errors(model.predict(cycles.waves, cycles.fit.notch), cycles.fit)
    return float((rmse(error) / PAPER_TABLE_3["rmse"]).mean())


def write_report(
    model: Model,
    cycles: Labelled,
    measured: dict[str, Any],
    folder: Path,
    history: pd.DataFrame | None = None,
) -> None:
    predicted = model.predict(cycles.waves, cycles.fit.notch)
    write_table(_predictions(cycles, predicted), folder / PREDICTIONS)
    predicted, valid = predicted[cycles.fit.status != "invalid"], cycles.valid()
    error = errors(predicted, valid.fit)
    comparison = Comparison(valid.table, valid.waves, valid.fit, predicted, error, miss_size(error))
    blind_test_page(comparison, measured, PAPER_TABLE_3, model, history).write(folder / REPORT)


def headline(measured: dict[str, Any]) -> str:
    """The main figures, for a terminal."""
    table = pd.DataFrame(measured["all"]).T.loc[list(OUTPUTS), ["rmse", "r"]]
    table["rmse if not unreliable"] = [measured["reliable"][name]["rmse"] for name in OUTPUTS]
    counts = "{cycles} cycles, {invalid} invalid, {unreliable_share:.1%} unreliable".format(**measured)
    return f"{measured['data']}: {counts}\n{table.to_string(float_format='{:.4g}'.format)}"


def _predictions(cycles: Labelled, predicted: Fit) -> pd.DataFrame:
    fits = predicted.to_frame().join(cycles.fit.to_frame().add_prefix("solver_"))
    fits.insert(0, "notch", cycles.fit.notch)
    own = cycles.table.rename(columns={name: f"cohort_{name}" for name in ("row", *fits)})
    return own.reset_index(names="row").join(fits)
