"""The blind test: predictions against the solver, on cycles that the predictor has never seen."""

import math
from pathlib import Path
from typing import Any

import pandas as pd

from ifml.core.errors import IfmlError
from ifml.core.fit import OUTPUTS, Fit
from ifml.evaluation.agreement import PAPER_TABLE_2, PAPER_TABLE_3, agreement, errors, miss_size, rmse
from ifml.evaluation.labels import Labelled
from ifml.evaluation.overlap import refuse_overlap
from ifml.evaluation.predictions import Predictions, model_predictions
from ifml.evaluation.repeated_measures import mean_error, sums_by_subject, with_intervals
from ifml.evaluation.verdict import caveats, verdict
from ifml.inference.loading import MODEL
from ifml.inference.model import Model
from ifml.inference.weights import Fingerprints
from ifml.reports.blind_test import (
    Findings,
    ScoredCycles,
    blind_test_page,
    cycles_of_subjects,
    percent,
    with_interval,
)
from ifml.storage.tables import write_table

REPORT, METRICS, PREDICTIONS = "report.html", "metrics.json", "predictions.csv"
_KEPT_OF_TEST_SPLIT = ("rmse", "rmse_low", "rmse_high", "ensemble_relative_error", "min", "max")
_COLUMN_GAP = 3


def check_blind(blind: Labelled, design_fingerprints: Fingerprints, name: str) -> None:
    if not blind.is_valid.any():
        raise IfmlError(f"{name}: every cycle is invalid; check that notch_s is in seconds and fs in Hz")
    refuse_overlap(blind, design_fingerprints, name)


def measure(model: Model, cycles: Labelled, name: str) -> dict[str, Any]:
    return score(model_predictions(model, cycles), cycles, name)


def score(
    predictions: Predictions, cycles: Labelled, name: str, overlap_checked: bool = True
) -> dict[str, Any]:
    """The metrics of docs/formats.md. `all` covers every cycle that has a label, whatever its status."""
    valid, predicted = cycles.valid(), predictions.fit[cycles.is_valid]
    subjects = valid.table["subject"].to_numpy()
    by_device = errors(predicted, valid.fit).groupby(valid.table["device"].to_numpy())
    share: dict[str, float | None] = dict.fromkeys(f"unreliable_share{end}" for end in ("", "_low", "_high"))
    reliable: Any = slice(0)
    if predictions.unreliable is not None:
        reliable = ~predictions.unreliable[cycles.is_valid]
        sums = sums_by_subject(pd.DataFrame(~reliable, dtype=float), subjects)
        share = {key: x.item() for key, x in with_intervals(sums, {"unreliable_share": mean_error}).items()}
    return {
        "data": name,
        "subjects": valid.table["subject"].nunique(),
        "cycles": len(cycles),
        "invalid": len(cycles) - len(valid),
        "simulated": int(cycles.table["simulated"].eq(True).sum()) if "simulated" in cycles.table else 0,
        "overlap_checked": overlap_checked,
        "solver": cycles.solver.description,
        "solver_status": pd.Series(cycles.fit.status).value_counts().to_dict(),
        "fallback": predictions.fallback,
        "all": agreement(predicted, valid.fit, subjects).to_dict("index"),
        **share,
        "reliable": agreement(predicted[reliable], valid.fit[reliable], subjects[reliable]).to_dict("index"),
        "rmse_by_device": {device: {"cycles": len(error), **rmse(error)} for device, error in by_device},
    }


def split_summary(measured: dict[str, Any]) -> dict[str, Any]:
    """What a model keeps of its test split, for every later report. JSON has no NaN, so those are None."""

    def kept(row: dict[str, float]) -> dict[str, float | None]:
        return {key: None if math.isnan(row[key]) else row[key] for key in _KEPT_OF_TEST_SPLIT}

    counts = {key: measured[key] for key in ("data", "cycles", "subjects")}
    return counts | {"all": {name: kept(measured["all"][name]) for name in OUTPUTS}}


def overall_error(model: Model, cycles: Labelled) -> float:
    """The five RMSEs as multiples of the paper's, averaged. Unlike a loss, it compares any two runs."""
    error = errors(model.predict(cycles.waves, cycles.fit.notch), cycles.fit)
    return float((rmse(error) / PAPER_TABLE_3["rmse"]).mean())


def write_report(
    model: Model | None,
    cycles: Labelled,
    measured: dict[str, Any],
    folder: Path,
    history: pd.DataFrame | None = None,
    predictions: Predictions | None = None,
    tested: str = MODEL,
) -> None:
    """Write the report and the table of predictions, which by default are the model's own."""
    if predictions is None:
        assert model is not None
        predictions = model_predictions(model, cycles)
    write_table(_predictions_table(cycles, predictions.fit), folder / PREDICTIONS)
    valid, predicted = cycles.valid(), predictions.fit[cycles.is_valid]
    error = errors(predicted, valid.fit)
    scored = ScoredCycles(valid.table, valid.waves, valid.fit, predicted, error, miss_size(error))
    findings = Findings(tested, measured, verdict(measured), caveats(measured), PAPER_TABLE_2, PAPER_TABLE_3)
    blind_test_page(scored, findings, model, history).write(folder / REPORT)


def headline(measured: dict[str, Any]) -> str:
    """The main figures, for a terminal."""
    share = measured["unreliable_share"]
    columns = {
        "RMSE (95% interval)": [with_interval(measured["all"][name], "rmse") for name in OUTPUTS],
        "R": [f"{measured['all'][name]['r']:.4f}" for name in OUTPUTS],
    }
    if share is not None and share < 1:
        columns["RMSE of reliable cycles"] = [f"{measured['reliable'][name]['rmse']:.3g}" for name in OUTPUTS]
    fate = "answered by the solver" if measured["fallback"] else "unreliable"
    marked = "not calibrated" if share is None else f"{percent(share)} {fate}"
    counts = f"{cycles_of_subjects(measured)}, {measured['invalid']:,} invalid"
    widths = {title: len(title) + _COLUMN_GAP for title in columns}
    table = pd.DataFrame(columns, index=OUTPUTS).to_string(col_space=widths)
    return (
        f"{measured['data']}, against {measured['solver']}: {counts}, {marked}\n{table}\n"
        "The errors are in scaled units: omega1_hat and omega2_hat are not in beats per minute."
    )


def _predictions_table(cycles: Labelled, predicted: Fit) -> pd.DataFrame:
    fits = predicted.to_frame().join(cycles.fit.to_frame().add_prefix("solver_"))
    fits.insert(0, "notch", cycles.fit.notch)
    own = cycles.table.rename(columns={name: f"cohort_{name}" for name in ("row", *fits)})
    return own.reset_index(names="row").join(fits)
