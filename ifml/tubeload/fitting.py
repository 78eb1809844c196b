"""Fit a tube to a pair of pressure signals: the paper's eq. 3."""

from collections.abc import Callable, Collection

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import irfft, rfft, rfftfreq
from scipy.optimize import least_squares

from ifml.core.arrays import Floats
from ifml.core.errors import require_choice
from ifml.tubeload.checks import as_pair, require_unbroken, warn
from ifml.tubeload.edges import close_loop, is_periodic
from ifml.tubeload.search import MODELS, bounds, gain_at, starting_points
from ifml.tubeload.spectra import measure_response, outlet_leads
from ifml.tubeload.transfer import reflection_after
from ifml.tubeload.tube import PARAMETERS, Tube

Residual = Callable[[Floats], Floats]

_SETTLING_S = 1.5
_LASTING_ECHO = 0.1  # of an echo's size, left after settling
_SWEEP_BAND_HZ, _SWEEP_HIGHEST_HZ = 0.25, 30.0
_TYPICAL_STEP = np.array([0.01, 0.1, 0.5])
_ON_BOUND = 1e-4  # of a parameter's range
_POOR_FIT = 0.5  # RMSE over the outlet's standard deviation


def fit(inlet: ArrayLike, outlet: ArrayLike, fs: float, model: str = "uniform") -> Tube:
    """Find the tube that best turns a central pressure into a peripheral one.

    Parameters
    ----------
    inlet, outlet
        Central and peripheral pressure, recorded together, in one unit and with no gaps. They may be whole
        periods of a steady wave (one is enough) or any stretch of a recording. A stretch's first 1.5 s, or
        first quarter if that is less, drives the tube but is not scored: it holds echoes of unseen beats.
    fs
        Sampling rate, in Hz.
    model
        ``"uniform"``, ``"tapered"``, or ``"constrained"``: tapered, with qL held to 1.7..3.

    Returns
    -------
    Tube
        The least-squares fit of the outlet. Its ``at_bound`` names any parameter on a limit of the search.

    Warns
    -----
    UserWarning
        If the signals look swapped or differently calibrated, or if no plausible tube fits them.
    """
    require_choice("model", model, MODELS)
    inlet, outlet = as_pair(inlet, outlet, fs)
    require_unbroken("inlet", inlet, fs)
    require_unbroken("outlet", outlet, fs)
    if outlet_leads(inlet, outlet, fs):
        warn("the outlet's pulse comes before the inlet's; are they swapped? The inlet is nearer the heart")
    settling = 0 if is_periodic(inlet, fs) else min(round(_SETTLING_S * fs), len(inlet) // 4)
    tube = fit_models(inlet, outlet, fs, slice(settling, None), [model])[model]
    for doubt in doubts(tube, inlet, outlet):
        warn(doubt)
    round_trips = settling / fs / (2 * tube.ptt_s)
    if settling and abs(tube.outlet_reflection) ** round_trips > _LASTING_ECHO:
        warn("echoes from before the recording last into the fitted part, so the parameters may be biased")
    return tube


def fit_models(
    inlet: Floats, outlet: Floats, fs: float, scored: slice, models: Collection[str] = MODELS
) -> dict[str, Tube]:
    """Fit each model to `outlet[scored]`, with all of `inlet` as the input."""
    loop = close_loop(inlet, fs)
    spectrum, frequency = rfft(loop), rfftfreq(len(loop), 1 / fs)
    target, scale = outlet[scored], float(outlet.std())

    def residual(point: Floats) -> Floats:
        predicted = irfft(spectrum * gain_at(frequency, *point), len(loop))[: len(inlet)]
        return (predicted[scored] - target) / scale  # so that the tolerances suit any unit

    measured = measure_response(inlet, outlet, fs, _SWEEP_BAND_HZ, _SWEEP_HIGHEST_HZ)
    best: dict[str, Floats] = {}
    for model in ("uniform", "constrained", "tapered"):
        if model in models or "tapered" in models:
            # The other two are special cases of the tapered model: with their optima it is never worse.
            nested = list(best.values()) if model == "tapered" else []
            starts = nested + starting_points(measured, model)
            best[model] = _lowest(residual, nested + [_descend(residual, start, model) for start in starts])
    return {model: _tube(best[model], model, scale * _rms(residual(best[model]))) for model in models}


def doubts(tube: Tube, inlet: Floats, outlet: Floats) -> list[str]:
    """Reasons not to trust a fit. A taper on its bound is none: the paper finds that in most patients."""
    found = []
    if abs(inlet.mean() - outlet.mean()) > inlet.std():
        found.append(
            f"the mean is {inlet.mean():.4g} at the inlet and {outlet.mean():.4g} at the outlet, "
            "but a tube keeps the mean; check their units and zero levels"
        )
    elif tube.rmse is not None and tube.rmse > _POOR_FIT * outlet.std():
        found.append(f"the fit is poor (RMSE {tube.rmse:.3g}); check that the signals were recorded together")
    if stuck := [name for name in tube.at_bound if name != "taper"]:
        found.append(f"the fit ended on the bound of {' and '.join(stuck)}; do not read it as physiology")
    return found


def _descend(residual: Residual, start: Floats, model: str) -> Floats:
    low, high = bounds(model)
    free = low < high

    def with_fixed(values: Floats) -> Floats:
        return np.concatenate([values, low[~free]])

    found = least_squares(
        lambda values: residual(with_fixed(values)),
        start[free],
        bounds=(low[free], high[free]),
        x_scale=_TYPICAL_STEP[free],
        max_nfev=60,
    )
    return with_fixed(found.x)


def _lowest(residual: Residual, points: list[Floats]) -> Floats:
    """Of points that tie, the one with the least taper and then the shortest transit time.

    A periodic wave cannot tell a transit time from one that is a period longer.
    """
    errors = [_rms(residual(point)) for point in points]
    tied = [point for point, error in zip(points, errors, strict=True) if error <= min(errors) + 1e-12]
    return min(tied, key=lambda point: (round(point[2], 3), point[0]))


def _tube(point: Floats, model: str, rmse: float) -> Tube:
    low, high = bounds(model)
    on_bound = np.minimum(point - low, high - point) < _ON_BOUND * (high - low)
    ptt_s, outlet_reflection, taper = point.tolist()
    at_bound = tuple(name for name, stuck in zip(PARAMETERS, on_bound, strict=True) if stuck)
    return Tube(
        ptt_s, float(reflection_after(outlet_reflection, -taper)), taper, rmse=rmse, at_bound=at_bound
    )


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
