"""Fit a tube to a pair of pressure signals: the paper's eq. 3."""

from collections.abc import Callable, Collection

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import irfft, rfft, rfftfreq
from scipy.optimize import least_squares

from ifml.core.arrays import Floats
from ifml.core.errors import require_choice
from ifml.tubeload.checks import as_pair, require_unbroken, warn
from ifml.tubeload.line import reflection_after
from ifml.tubeload.periodic import is_periodic, periodic_extension
from ifml.tubeload.search import MODELS, Candidate, bounds, gain_at, starting_points
from ifml.tubeload.spectra import measure_response, outlet_leads
from ifml.tubeload.tube import PARAMETERS, Tube

Residual = Callable[[Candidate], Floats]

_SETTLING_S = 1.5  # about ten round trips of a wave along a human aorta
_LASTING_ECHO = 0.1  # of an echo's size, left after settling
_GRID_BAND_HZ, _GRID_HIGHEST_HZ = 0.25, 30.0  # bands narrow enough to keep a slow heart's harmonics apart
_TYPICAL_STEP = np.array(Candidate(ptt_s=0.01, outlet_reflection=0.1, taper=0.5))
_MOST_EVALUATIONS = 60  # a start in the right valley converges well within this
_TIED_ERROR, _TAPER_DECIMALS = 1e-12, 3  # smaller differences are the optimiser's rounding
_ON_BOUND = 1e-4  # of a parameter's range
_POOR_FIT = 0.5  # RMSE over the outlet's standard deviation


def fit(inlet: ArrayLike, outlet: ArrayLike, fs: float, model: str = "uniform") -> Tube:
    """Find the tube that best turns a central pressure into a peripheral one.

    Parameters
    ----------
    inlet
        The central pressure, with no gaps. It may be whole periods of a steady wave (one is enough) or any
        stretch of a recording. A stretch's first 1.5 s, or first quarter if that is less, drives the tube
        but does not count in the error, because the outlet then holds echoes of earlier beats.
    outlet
        The peripheral pressure at the same instants, in the same unit and with no gaps.
    fs
        Sampling rate, in Hz.
    model
        ``"uniform"``, ``"tapered"``, or ``"constrained"``, whose taper is held between 1.7 and 3.

    Returns
    -------
    Tube
        The least-squares fit of the outlet. Its ``at_bound`` names any parameter on a limit of the search.

    Warns
    -----
    UserWarning
        If the signals look swapped or differently calibrated, or if no plausible tube fits them.

    Examples
    --------
    >>> import numpy as np
    >>> import ifml
    >>> central = 80 + 40 * np.sin(np.pi * np.arange(250) / 250) ** 6  # one beat at 250 Hz
    >>> peripheral = ifml.tubeload.Tube(ptt_s=0.07, reflection=0.4).predict_outlet(central, 250)
    >>> tube = ifml.tubeload.fit(central, peripheral, 250)
    >>> round(tube.ptt_s, 3), round(tube.reflection, 2)
    (0.07, 0.4)
    """
    require_choice("model", model, MODELS)
    inlet, outlet = as_pair(inlet, outlet, fs)
    require_unbroken("inlet", inlet, fs)
    require_unbroken("outlet", outlet, fs)
    if outlet_leads(inlet, outlet, fs):
        warn("the outlet's pulse comes before the inlet's; are they swapped? The inlet is nearer the heart")
    settling = 0 if is_periodic(inlet, fs) else min(round(_SETTLING_S * fs), len(inlet) // 4)
    tube = fit_models(inlet, outlet, fs, slice(settling, None), [model])[model]
    for caveat in caveats(tube, inlet, outlet):
        warn(caveat)
    round_trips = settling / fs / (2 * tube.ptt_s)
    if settling and abs(tube.outlet_reflection) ** round_trips > _LASTING_ECHO:
        warn("echoes from before the recording last into the fitted part, so the parameters may be biased")
    return tube


def fit_models(
    inlet: Floats, outlet: Floats, fs: float, scored: slice, models: Collection[str] = MODELS
) -> dict[str, Tube]:
    """Fit each model to `outlet[scored]`, with all of `inlet` as the input."""
    extended = periodic_extension(inlet, fs)
    spectrum, frequency = rfft(extended), rfftfreq(len(extended), 1 / fs)
    target, scale = outlet[scored], float(outlet.std())

    def residual(candidate: Candidate) -> Floats:
        predicted = irfft(spectrum * gain_at(frequency, *candidate), len(extended))[: len(inlet)]
        return (predicted[scored] - target) / scale  # so that the tolerances suit any unit

    measured = measure_response(inlet, outlet, fs, _GRID_BAND_HZ, _GRID_HIGHEST_HZ)
    best: dict[str, Candidate] = {}
    for model in ("uniform", "constrained", "tapered"):
        if model in models or "tapered" in models:
            # The other two are special cases of the tapered model: with their optima it is never worse.
            nested = list(best.values()) if model == "tapered" else []
            starts = nested + starting_points(measured, model)
            best[model] = _best(residual, nested + [_refine(residual, start, model) for start in starts])
    return {model: _tube(best[model], model, scale * _rms(residual(best[model]))) for model in models}


def caveats(tube: Tube, inlet: Floats, outlet: Floats) -> list[str]:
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


def _refine(residual: Residual, start: Candidate, model: str) -> Candidate:
    low, high = bounds(model)
    free = low < high

    def with_fixed(values: Floats) -> Candidate:
        return Candidate(*values.tolist(), *low[~free].tolist())

    found = least_squares(
        lambda values: residual(with_fixed(values)),
        np.array(start)[free],
        bounds=(low[free], high[free]),
        x_scale=_TYPICAL_STEP[free],
        max_nfev=_MOST_EVALUATIONS,
    )
    return with_fixed(found.x)


def _best(residual: Residual, candidates: list[Candidate]) -> Candidate:
    """The least error. Of candidates that tie, the least taper and then the shortest transit time.

    A periodic wave cannot tell a transit time from one that is a period longer.
    """
    errors = {candidate: _rms(residual(candidate)) for candidate in candidates}
    tied = [candidate for candidate, error in errors.items() if error <= min(errors.values()) + _TIED_ERROR]
    return min(tied, key=lambda candidate: (round(candidate.taper, _TAPER_DECIMALS), candidate.ptt_s))


def _tube(found: Candidate, model: str, rmse: float) -> Tube:
    low, high = bounds(model)
    on_bound = np.minimum(found - low, high - found) < _ON_BOUND * (high - low)
    at_bound = tuple(name for name, stuck in zip(PARAMETERS, on_bound, strict=True) if stuck)
    reflection = float(reflection_after(found.outlet_reflection, -found.taper))
    return Tube(found.ptt_s, reflection, found.taper, rmse=rmse, at_bound=at_bound)


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
