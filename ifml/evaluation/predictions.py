"""The answers to be tested, from a model or from any function."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ifml.core.arrays import Bools, Floats, as_floats
from ifml.core.errors import IfmlError
from ifml.core.fit import INVALID, OK, OUTPUTS, PARAMETERS, VALUES, Fit, stack, to_fit
from ifml.evaluation.labels import Labelled
from ifml.inference.diastole import guarded_diastole
from ifml.inference.model import Model

Predictor = Callable[[Floats, Floats], Any]


@dataclass(frozen=True)
class Predictions:
    """One answer for each row of a cohort, the invalid ones included."""

    fit: Fit
    unreliable: Bools | None  # None if the predictor cannot tell
    fallback: bool = False  # whether the solver has answered the unreliable cycles


def model_predictions(model: Model, cycles: Labelled, fallback: bool = False) -> Predictions:
    alone = model.predict(cycles.waves, cycles.fit.notch)
    fit = model.predict(cycles.waves, cycles.fit.notch, fallback=True) if fallback else alone
    _refuse_gaps(stack(fit, OUTPUTS)[cycles.is_valid], cycles.valid())
    return Predictions(fit, alone.status == "unreliable" if model.calibrated else None, fallback)


def function_predictions(function: Predictor, cycles: Labelled) -> Predictions:
    """The function sees only valid cycles. Its outputs are scored as they are, even outside their ranges."""
    valid = cycles.valid()
    answer = _call(function, valid.waves.copy(), valid.fit.notch.copy())
    outputs = _as_outputs(answer, len(valid))
    _refuse_gaps(outputs, valid)
    answered = answer if isinstance(answer, Fit) else _whole_fit(outputs, valid)
    fit = to_fit(np.full((len(cycles), len(VALUES)), np.nan), np.full(len(cycles), INVALID), cycles.fit.notch)
    for name in (*VALUES, "status"):
        getattr(fit, name)[cycles.is_valid] = getattr(answered, name)
    unreliable = fit.status == "unreliable"
    return Predictions(fit, unreliable if unreliable.any() else None)


def _call(function: Predictor, waves: Floats, notch: Floats) -> Any:
    torch = sys.modules.get("torch")
    if torch and isinstance(function, torch.nn.Module):
        from ifml.inference.torch_network import call_module

        return call_module(function, waves, notch)
    return function(waves, notch)


def _as_outputs(answer: Any, cycles: int) -> Floats:
    expected = f"the predictor must return shape ({cycles}, {len(OUTPUTS)}), as {', '.join(OUTPUTS)}"
    if isinstance(answer, Fit):
        answer = stack(answer, OUTPUTS)
    elif isinstance(answer, pd.DataFrame) and set(OUTPUTS) <= set(answer):
        answer = answer[list(OUTPUTS)]
    elif hasattr(answer, "detach"):
        from ifml.inference.torch_network import to_array

        answer = to_array(answer)
    try:
        outputs = as_floats(answer)
    except (TypeError, ValueError):
        raise IfmlError(f"{expected}; it returned a {type(answer).__name__}") from None
    if outputs.shape != (cycles, len(OUTPUTS)):
        raise IfmlError(f"{expected}; it returned shape {outputs.shape}")
    return outputs


def _refuse_gaps(outputs: Floats, valid: Labelled) -> None:
    rows = valid.table.index[~np.isfinite(outputs).all(axis=1)]
    if len(rows):
        raise IfmlError(
            f"the predictor gave no finite answer for {len(rows)} valid cycle(s), such as row {rows[0]}; "
            "a test that left them out would flatter it"
        )


def _whole_fit(outputs: Floats, valid: Labelled) -> Fit:
    waves, notch = valid.waves, valid.fit.notch
    with np.errstate(invalid="ignore"):
        diastole = guarded_diastole(np, waves, notch[:, None], np.hsplit(outputs, len(OUTPUTS)))
    values = np.zeros((len(valid), len(VALUES)))
    values[:, : len(PARAMETERS)] = np.nan_to_num(np.hstack([outputs, *diastole]))  # 0/0 where omega2 is 0
    fit = to_fit(values, np.full(len(valid), OK), notch)
    fit.rmse = np.sqrt(np.mean((fit.reconstruct() - waves) ** 2, axis=1))
    return fit
