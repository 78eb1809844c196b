"""The figures of Mousavi et al. 2019, drawn from the user's own subjects."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import linregress

from ifml.core.arrays import Floats
from ifml.reports.figures.style import BLUE, GREEN, GREY, INK, VERMILION, styled
from ifml.tubeload.excerpt import PROTOCOL_FS
from ifml.tubeload.protocol import SubjectFits
from ifml.tubeload.tube import Tube

_COLOURS = {"uniform": BLUE, "tapered": VERMILION, "constrained": GREEN}
_DASHES = {"uniform": "-", "tapered": "--", "constrained": ":"}
_MARKERS = {"uniform": "o", "tapered": "^", "constrained": "s"}
_SHOWN_BEATS = 2
_HIGHEST_HZ = 10.0
_FREQUENCY_HZ = np.linspace(0, _HIGHEST_HZ, 400)
_GAIN_LABEL = "Gain, outlet / inlet"
_WEAK_POWER = 1e-3  # of the strongest harmonic's
_ANATOMICAL_RADIUS_RATIO = 3.5  # from the aorta to the femoral artery, as the paper gives it
_FEW_SUBJECTS = 50  # more than these need smaller markers
# Distance from the aortic root (cm) and lumen diameter (mm) in the model ADAN56, from the copy that
# comes with the openBF solver.
_ANATOMY = {
    "aortic root": (0.0, 31.9),
    "at the brachiocephalic trunk": (7.4, 25.9),
    "end of the arch": (13.4, 21.1),
    "at the seventh intercostal": (17.3, 19.6),
    "at the coeliac trunk": (29.8, 15.0),
    "below the renal arteries": (32.8, 14.2),
    "at the inferior mesenteric": (38.2, 12.9),
    "aortic bifurcation": (42.4, 11.8),
    "end of the common iliac": (50.1, 8.2),
    "end of the external iliac": (60.3, 6.4),
    "femoral, at its deep branch": (63.4, 6.3),
}


@styled
def waves(fits: SubjectFits, site: str, unit: str) -> Figure:
    """Fig. 2: the first test beats at the inlet or the outlet, measured and predicted from the other end."""
    beats = fits.excerpt
    stop = min(
        beats.tested.stop, beats.tested.start + round(_SHOWN_BEATS * PROTOCOL_FS / beats.heart_rate_hz)
    )
    shown = slice(beats.tested.start, stop)
    measured, source, predict = {
        "outlet": (beats.outlet, beats.inlet, Tube.predict_outlet),
        "inlet": (beats.inlet, beats.outlet, Tube.predict_inlet),
    }[site]
    figure, axes = _panel("Time (s)", f"{site.capitalize()} pressure ({unit})")
    axes.plot(beats.time_s[shown], measured[shown], color=GREY, linewidth=3, label="measured")
    for model, tube in fits.tubes.items():
        predicted = predict(tube, source, PROTOCOL_FS)[shown]
        axes.plot(beats.time_s[shown], predicted, _DASHES[model], color=_COLOURS[model], label=model)
    return _with_legend(figure)


@styled
def response(fits: SubjectFits, part: str) -> Figure:
    """Fig. 3: the gain or the phase of each model, and of the data."""
    measured = fits.measured_response(_HIGHEST_HZ)
    curves = {model: tube.response(_FREQUENCY_HZ) for model, tube in fits.tubes.items()}
    if part == "gain":
        lines, points = {model: np.abs(curve) for model, curve in curves.items()}, np.abs(measured.gain)
    else:
        lines = {model: np.unwrap(np.angle(curve, deg=True), period=360) for model, curve in curves.items()}
        # Harmonics are too far apart to unwrap, so each takes the turn nearest to the uniform model.
        guide = np.interp(measured.frequency_hz, _FREQUENCY_HZ, lines["uniform"])
        points = guide + (np.angle(measured.gain, deg=True) - guide + 180) % 360 - 180

    figure, axes = _panel("Frequency (Hz)", _GAIN_LABEL if part == "gain" else "Phase (degrees)")
    strong = measured.power >= _WEAK_POWER * measured.power.max()
    axes.plot(measured.frequency_hz[strong], points[strong], "o", color=INK, zorder=3, label="measured")
    axes.plot(measured.frequency_hz[~strong], points[~strong], "o", color=INK, fillstyle="none")
    for model, line in lines.items():
        axes.plot(_FREQUENCY_HZ, line, _DASHES[model], color=_COLOURS[model], label=model)
    return _with_legend(figure)


@styled
def against_uniform(subjects: pd.DataFrame, column: str, label: str) -> Figure:
    """Fig. 4: each subject's parameter under the tapered models, against the uniform one's."""
    values = subjects.pivot(index="subject", columns="model", values=column)
    figure, axes = _panel(f"{label}, uniform", f"{label}, with taper")
    _scatter(axes, values["uniform"], values[["tapered", "constrained"]])
    return _with_legend(figure)


@styled
def radius_ratios(subjects: pd.DataFrame) -> Figure:
    """Fig. 4: the narrowing that the free taper finds."""
    figure, axes = _panel("Radius ratio, inlet / outlet", "Subjects")
    ratios = subjects.loc[subjects["model"] == "tapered", "radius_ratio"]
    axes.hist(
        ratios,
        bins=30,
        range=(1, max(np.ceil(_ANATOMICAL_RADIUS_RATIO), ratios.max())),
        color=VERMILION,
        label="tapered",
    )
    axes.axvline(_ANATOMICAL_RADIUS_RATIO, color=INK, linestyle="--", label="anatomy, aorta to femoral")
    axes.locator_params("y", integer=True)
    return _with_legend(figure)


@styled
def transit_times(subjects: pd.DataFrame) -> Figure:
    """Fig. 5: fitted transit times against the delay between the feet."""
    values = subjects.pivot(index="subject", columns="model", values="ptt_ms")
    figure, axes = _panel("Transit time by tangents (ms)", "Fitted transit time (ms)")
    _scatter(axes, subjects.groupby("subject")["tangent_ptt_ms"].first(), values[list(_COLOURS)])
    return _with_legend(figure)


@styled
def sensitivity(tubes: Mapping[str, Tube]) -> Figure:
    """Fig. 6: the gain of one tube, and of the same with one parameter raised."""
    figure, axes = _panel("Frequency (Hz)", _GAIN_LABEL)
    for (label, tube), colour, dashes in zip(tubes.items(), (GREY, INK), ("-", "--"), strict=True):
        axes.plot(_FREQUENCY_HZ, np.abs(tube.response(_FREQUENCY_HZ)), dashes, color=colour, label=label)
    return _with_legend(figure)


@styled
def anatomy(tapered: Tube) -> Figure:
    """Fig. 7: anatomical diameters with their exponential and linear fits, and the fitted tube's taper."""
    distance_cm, diameter_mm = np.array(list(_ANATOMY.values())).T
    path_cm = np.linspace(0, distance_cm.max())
    exponential, linear = linregress(distance_cm, np.log(diameter_mm)), linregress(distance_cm, diameter_mm)

    def narrowing(taper: float) -> Floats:
        return np.exp(exponential.intercept - taper / 2 * path_cm / path_cm.max())

    anatomical_taper = -2 * exponential.slope * path_cm.max()
    figure, axes = _panel("Distance from the aortic root (cm)", "Diameter (mm)")
    axes.plot(distance_cm, diameter_mm, "o", color=INK, markersize=4, zorder=3, label="anatomy")
    axes.plot(path_cm, linear.intercept + linear.slope * path_cm, ":", color=GREY, label="linear")
    axes.plot(
        path_cm, narrowing(anatomical_taper), color=INK, label=f"exponential, qL = {anatomical_taper:.1f}"
    )
    axes.plot(
        path_cm,
        narrowing(tapered.taper),
        "--",
        color=VERMILION,
        label=f"tapered fit, qL = {tapered.taper:.1f}",
    )
    axes.set_ylim(bottom=0)
    return _with_legend(figure, columns=2)


def _panel(x_label: str, y_label: str) -> tuple[Figure, Axes]:
    figure = Figure()
    axes = figure.add_subplot(xlabel=x_label, ylabel=y_label)
    axes.locator_params(nbins=6)  # ticks that change during layout push the label off the figure
    return figure, axes


def _scatter(axes: Axes, reference: pd.Series, by_model: pd.DataFrame) -> None:
    size = 5 if len(reference) <= _FEW_SUBJECTS else 2.5
    for model in by_model:
        marker, colour = _MARKERS[model], _COLOURS[model]
        axes.plot(reference, by_model[model], marker, color=colour, markersize=size, alpha=0.7, label=model)
    axes.axline((reference.mean(), reference.mean()), slope=1, color=GREY, zorder=0, label="equal")


def _with_legend(figure: Figure, columns: int = 4) -> Figure:
    figure.legend(
        loc="outside upper center", ncols=columns, columnspacing=0.8, handlelength=1.5, handletextpad=0.4
    )
    return figure
