"""The paper's comparison of the three models in one subject."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ifml.core.arrays import Floats
from ifml.tubeload.excerpt import PROTOCOL_FS, Excerpt
from ifml.tubeload.fitting import caveats, fit_models
from ifml.tubeload.spectra import MeasuredResponse, measure_response
from ifml.tubeload.tube import Tube

_PARAMETER_COUNTS = {"uniform": 2, "tapered": 3, "constrained": 3}
_AIC_TIE = 0.01  # smaller differences are the optimiser's rounding


@dataclass(frozen=True)
class SubjectFits:
    """One subject's tubes by model, with one row of `table` per model and any reasons not to trust them."""

    excerpt: Excerpt
    tubes: dict[str, Tube]
    table: pd.DataFrame
    caveats: list[str]

    @property
    def preferred(self) -> str:
        return str(self.table.loc[self.table["preferred"], "model"].item())

    def measured_response(self, highest_hz: float) -> MeasuredResponse:
        """The non-parametric response of the fitted beats, at the harmonics of their heart rate."""
        beats = self.excerpt
        inlet, outlet = beats.inlet[beats.fitted], beats.outlet[beats.fitted]
        return measure_response(inlet, outlet, PROTOCOL_FS, beats.heart_rate_hz, highest_hz)


def compare_models(excerpt: Excerpt) -> SubjectFits:
    """Fit every model to the excerpt's first beats, and score it on the rest."""
    tubes = fit_models(excerpt.inlet, excerpt.outlet, PROTOCOL_FS, excerpt.fitted)
    table = pd.DataFrame([_row(model, tube, excerpt) for model, tube in tubes.items()])
    # The tapered optimum can be the constrained one too; a tie goes to the earlier model.
    table["preferred"] = table.index == (table["aic"] <= table["aic"].min() + _AIC_TIE).idxmax()
    found = caveats(tubes["uniform"], excerpt.inlet[excerpt.fitted], excerpt.outlet[excerpt.fitted])
    return SubjectFits(excerpt, tubes, table, found)


def corrected_aic(errors: Floats, parameters: int) -> float:
    """Akaike's information criterion, corrected for a small sample (the paper's eq. 5)."""
    count = len(errors)
    mean_square = max(np.mean(errors**2), np.finfo(float).tiny)
    correction = 2 * parameters * (parameters + 1) / (count - parameters - 1)
    return float(count * np.log(mean_square) + 2 * parameters + correction)


def _row(model: str, tube: Tube, excerpt: Excerpt) -> dict[str, object]:
    inlet, outlet = excerpt.inlet[excerpt.tested], excerpt.outlet[excerpt.tested]
    predicted_inlet = tube.predict_inlet(excerpt.outlet, PROTOCOL_FS)[excerpt.tested]
    predicted_outlet = tube.predict_outlet(excerpt.inlet, PROTOCOL_FS)[excerpt.tested]
    return {
        "model": model,
        "ptt_ms": 1000 * tube.ptt_s,
        "reflection": tube.reflection,
        "taper": tube.taper,
        "radius_ratio": tube.radius_ratio,
        "outlet_reflection": tube.outlet_reflection,
        "at_bound": " ".join(tube.at_bound),
        "tangent_ptt_ms": 1000 * excerpt.tangent_ptt_s,
        "start_s": excerpt.time_s[excerpt.fitted.start],
        "fit_rmse": tube.rmse,
        "outlet_rmse": np.sqrt(np.mean((predicted_outlet - outlet) ** 2)),
        "inlet_rmse": np.sqrt(np.mean((predicted_inlet - inlet) ** 2)),
        "outlet_r": np.corrcoef(predicted_outlet, outlet)[0, 1],
        "inlet_r": np.corrcoef(predicted_inlet, inlet)[0, 1],
        "aic": corrected_aic(predicted_outlet - outlet, _PARAMETER_COUNTS[model]),
        "inlet_aic": corrected_aic(predicted_inlet - inlet, _PARAMETER_COUNTS[model]),
    }
