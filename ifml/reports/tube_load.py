"""The report of `ifml tube-load`, for one subject or many."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

import ifml.tubeload.population as population
from ifml.core.paths import PathLike
from ifml.reports.figures import tube_load as figures
from ifml.reports.page import Page
from ifml.tubeload.protocol import SubjectFits
from ifml.tubeload.search import MODELS
from ifml.tubeload.tube import Tube

# The changes whose effect Fig. 6 shows. The taper is the mean of the paper's patients.
_EXAMPLE_TAPER, _LONGER_TRANSIT, _SHARE_TOWARDS_FULL_REFLECTION = 0.6, 1.2, 0.25


def write_report(
    fits_by_subject: Mapping[str, SubjectFits], unit: str, skipped: Sequence[str], path: PathLike
) -> None:
    """Write the paper's Tables 1 and 2 and Figs. 2 to 7. `skipped` says why subjects were left out."""
    subjects = population.subject_table(fits_by_subject)
    unit = unit or "signal units"
    many = len(fits_by_subject) > 1
    page = Page(
        f"Tube-load models: {f'{len(fits_by_subject)} subjects' if many else next(iter(fits_by_subject))}"
    )
    page.text(
        "Three models of the artery from inlet (central) to outlet (peripheral), after Mousavi et al. "
        "2019: uniform, tapered, and constrained, which is tapered with qL held to 1.7 to 3."
    )
    caveats = [f"{name}: {caveat}" for name, fits in fits_by_subject.items() for caveat in fits.caveats]
    for warning in [*skipped, *caveats]:
        page.warning(warning)

    page.heading("Fit to the test beats")
    page.table(population.validity_table(subjects))
    page.text(f"RMSE is in {unit}. {population.LEGEND if many else ''}")
    page.heading("Parameters")
    page.table(population.parameter_table(subjects))
    page.text(population.tangent_summary(subjects))
    page.table(population.transit_time_table(subjects))
    if many:
        _add_parameter_figures(page, subjects)
        for model, name in _typical_subjects(subjects).items():
            page.heading(f"A typical subject with the {model} model preferred: {name}")
            _add_subject(page, fits_by_subject[name], unit)
    else:
        page.heading("Waves and frequency response")
        _add_subject(page, next(iter(fits_by_subject.values())), unit)
    _add_sensitivity(page, population.median_tube(subjects, "uniform"))
    _add_anatomy(page, population.median_tube(subjects, "tapered"))
    if many:
        page.heading("Paired tests")
        page.table(population.paired_tests(subjects))
    page.write(path)


def _typical_subjects(subjects: pd.DataFrame) -> dict[str, str]:
    """For each model, the subject with the median error among those that prefer it."""
    ranked = subjects[subjects["preferred"]].sort_values("outlet_rmse")
    names = {model: ranked.loc[ranked["model"] == model, "subject"].tolist() for model in MODELS}
    return {model: found[len(found) // 2] for model, found in names.items() if found}


def _add_parameter_figures(page: Page, subjects: pd.DataFrame) -> None:
    page.figures(
        figures.against_uniform(subjects, "ptt_ms", "Transit time (ms)"),
        figures.against_uniform(subjects, "reflection", "Reflection constant"),
        figures.radius_ratios(subjects),
        description="Each subject's parameters with and without taper (the paper's Fig. 4).",
    )
    page.figures(
        figures.transit_times(subjects),
        description="Fitted transit times against the delay between the feet (Fig. 5).",
    )


def _add_subject(page: Page, fits: SubjectFits, unit: str) -> None:
    for model, tube in fits.tubes.items():
        if tube.at_bound:
            page.text(f"The {model} fit ended on the bound of {' and '.join(tube.at_bound)}.")
    page.figures(
        figures.waves(fits, "outlet", unit),
        figures.waves(fits, "inlet", unit),
        description="The first test beats at each end, measured and predicted from the other end (Fig. 2).",
    )
    page.figures(
        figures.response(fits, "gain"),
        figures.response(fits, "phase"),
        description="Frequency response of the models, and of the fitted beats at each harmonic (Fig. 3). "
        "An open circle has under 0.1% of the strongest harmonic's power, and says little.",
    )


def _add_sensitivity(page: Page, uniform: Tube) -> None:
    tapered = replace(uniform, taper=_EXAMPLE_TAPER)
    slower = replace(tapered, ptt_s=_LONGER_TRANSIT * tapered.ptt_s)
    larger_reflection = tapered.reflection + _SHARE_TOWARDS_FULL_REFLECTION * (1 - tapered.reflection)
    harder = replace(tapered, reflection=larger_reflection)
    page.heading("What each parameter does")
    page.figures(
        figures.sensitivity({f"qL = {tube.taper:g}": tube for tube in (uniform, tapered)}),
        figures.sensitivity({f"transit {1000 * tube.ptt_s:.0f} ms": tube for tube in (tapered, slower)}),
        figures.sensitivity({f"reflection {tube.reflection:.2f}": tube for tube in (tapered, harder)}),
        description="The uniform fit (over many subjects, its median) is given a taper; then that tube "
        "gets a longer transit time, or a larger reflection constant (Fig. 6).",
    )


def _add_anatomy(page: Page, tapered: Tube) -> None:
    page.heading("The fitted taper against anatomy")
    page.figures(
        figures.anatomy(tapered),
        description="Diameters from the aortic root to the femoral artery in the anatomical model ADAN56, "
        "with their exponential and linear fits (Fig. 7). The tapered fit (over many subjects, its median) "
        "is drawn along the same path, which is a fair comparison only for a femoral outlet.",
    )
