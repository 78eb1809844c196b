"""`ifml.evaluate`: the blind test of a model, a model file or any function."""

import logging
import os
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from ifml.core.domain import Domain
from ifml.core.errors import IfmlError
from ifml.core.paths import PathLike, user_path
from ifml.evaluation.blind_test import METRICS, PREDICTIONS, REPORT, check_blind, score, write_report
from ifml.evaluation.cohorts import CohortSource, given_cohort, source_paths
from ifml.evaluation.labels import Solver, label
from ifml.evaluation.overlap import fingerprints
from ifml.evaluation.predictions import Predictor, function_predictions, model_predictions
from ifml.inference.loading import model_path, read_weights
from ifml.inference.model import Model, weights_of
from ifml.inference.weights import Fingerprints
from ifml.storage.atomic import refuse_overwrite
from ifml.storage.tables import write_json

Value = TypeVar("Value")

logger = logging.getLogger(__name__)


def evaluate(
    model: Model | PathLike | Predictor | None = None,
    blind: CohortSource = None,
    folder: PathLike | None = None,
    *,
    fallback: bool = False,
    design: CohortSource = None,
    method: str | None = None,
    domain: Domain | None = None,
    threads: int | None = None,
) -> dict[str, Any]:
    """Compare a predictor with the solver on cycles that it has never seen.

    Parameters
    ----------
    model
        A `Model` or the path of one; by default, the shipped model. It may also be any function or PyTorch
        module ``f(waves, notch)`` that returns a `Fit`, or five columns: `omega1_hat`, `omega2_hat`,
        `rs_hat`, `phi1` and `c_hat`.
    blind
        The cohort to test on: a Parquet file, a list of them, or a DataFrame. By default, 750 subjects are
        simulated. It is refused if it shares a subject or a cycle with the data that the model was made on.
    folder
        Where to write ``report.html``, ``metrics.json`` and ``predictions.csv``. By default, nowhere.
    fallback
        Whether the exact solver answers the cycles that the model marks ``unreliable``.
    design
        The cohort that a function was trained on, for the check of overlap. A model remembers its own.
    method
        The solver to compare with: ``exact``, ``pattern`` or ``grid``. By default it is the one that the
        model was trained to imitate, and for a function ``exact``.
    domain
        The range of frequencies that this solver searches. By default it is the model's, and for a function
        ``Domain()``.
    threads
        How many cores to use. By default, all are used.

    Returns
    -------
    dict
        What ``metrics.json`` holds under ``blind``. For example, ``["all"]["omega1_hat"]`` has ``rmse``, and
        its 95% interval ``rmse_low`` to ``rmse_high``. docs/blind-test.md explains the statistics.

    Examples
    --------
    >>> import ifml
    >>> metrics = ifml.evaluate(lambda waves, notch: ifml.solve(waves, notch, "grid"))
    >>> metrics["subjects"], metrics["all"]["omega1_hat"]["median_absolute_error"] < 0.3
    (750, True)
    """
    if threads is not None and not (isinstance(threads, Integral) and threads >= 1):
        raise IfmlError(f"threads is {threads!r}; it must be a whole number from 1, or None for all cores")
    model_file = model_path(model or None) if isinstance(model, str | os.PathLike | None) else None
    predictor = _as_predictor(model if model_file is None else Model(read_weights(model_file)), fallback)
    if folder is not None:
        folder = user_path(folder)
        _check_folder(folder, [model_file, *source_paths(blind, "blind"), *source_paths(design, "design")])
    solver, known = _reference_solver(predictor, method, domain), _remembered_design(predictor)
    with threadpool_limits(threads, user_api="blas"):
        cohort, name = given_cohort(blind, "blind")
        logger.info(f"solving the {len(cohort):,} cycles of {name}")
        cycles = label(cohort, solver, threads)
        if design is not None:
            known = fingerprints(label(given_cohort(design, "design")[0], solver, threads), None, known)
        check_blind(cycles, known, name)
        predictions = (
            model_predictions(predictor, cycles, fallback)
            if isinstance(predictor, Model)
            else function_predictions(predictor, cycles)
        )
        measured = score(predictions, cycles, name, overlap_checked=len(known.hashes) > 0)
    if folder is not None:
        logger.info("drawing the report")
        network = predictor if isinstance(predictor, Model) else None
        tested = model_file.name if model_file else getattr(predictor, "__name__", type(predictor).__name__)
        write_report(network, cycles, measured, folder, predictions=predictions, tested=tested)
        write_json({"model": tested, "blind": measured}, folder / METRICS)
    return measured


def _as_predictor(given: Any, fallback: bool) -> Model | Predictor:
    if isinstance(given, Model):
        return given
    if not callable(given):
        raise IfmlError(f"model is a {type(given).__name__}; give a Model, its path, or f(waves, notch)")
    if fallback:
        raise IfmlError("fallback needs a Model, since a function does not mark its unreliable cycles")
    return given


def _check_folder(folder: Path, inputs: list[Path | None]) -> None:
    refuse_overwrite([folder / name for name in (REPORT, METRICS, PREDICTIONS)], inputs)
    if folder.is_file():
        raise IfmlError(f"{folder}: is a file; name a folder for the results")
    if (folder / "checkpoints").exists():
        raise IfmlError(
            f"{folder}: holds a training run, whose results would be replaced; "
            "choose another folder (hydra.run.dir on the command line)"
        )


def _reference_solver(predictor: Model | Predictor, method: str | None, domain: Domain | None) -> Solver:
    """The data module's predictors carry a `solver`, and the modules of `Model.to_torch` a `domain`."""
    if isinstance(predictor, Model):
        if domain not in (None, predictor.domain):
            raise IfmlError(f"the network was trained in {predictor.domain}, and cannot answer in {domain}")
        own = Solver.of_model(predictor)
    else:
        own = _carried(predictor, "solver", Solver(domain=_carried(predictor, "domain", Domain())))
    return replace(own if method in (None, own.method) else Solver(str(method)), domain=domain or own.domain)


def _remembered_design(predictor: Model | Predictor) -> Fingerprints:
    holder = weights_of(predictor) if isinstance(predictor, Model) else predictor
    return _carried(holder, "design_fingerprints", Fingerprints())


def _carried(holder: object, name: str, default: Value) -> Value:
    """An attribute of the default's type. A user's own predictor may use the name for something else."""
    value = getattr(holder, name, None)
    return value if isinstance(value, type(default)) else default
