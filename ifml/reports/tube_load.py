"""The report of `ifml tube-load`, for one subject or many."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

import ifml.tubeload.population as population
from ifml.core.paths import PathLike
from ifml.reports.figures import tube_load as figures
from ifml.reports.page import Page
from ifml.tubeload.protocol import Comparison
from ifml.tubeload.search import MODELS
from ifml.tubeload.tube import Tube


def write_report(
    comparisons: Mapping[str, Comparison], unit: str, skipped: Sequence[str], path: PathLike
) -> None:
    """Write the paper's Tables 1 and 2 and Figs 2 to 6. `skipped` says why subjects were left out."""
    subjects = population.subject_table(comparisons)
    unit = unit or "signal units"
    many = len(comparisons) > 1
    page = Page(f"Tube-load models: {f'{len(comparisons)} subjects' if many else next(iter(comparisons))}")
    page.text(
        "Three models of the artery from inlet (central) to outlet (peripheral), after Mousavi et al. "
        "2019: uniform, tapered, and constrained, which is tapered with qL held to 1.7 to 3."
    )
    doubts = [f"{name}: {doubt}" for name, comparison in comparisons.items() for doubt in comparison.doubts]
    for warning in [*skipped, *doubts]:
        page.warning(warning)

    page.heading("Fit to the test beats")
    page.table(population.validity_table(subjects))
    page.text(f"RMSE is in {unit}. {population.LEGEND if many else ''}")
    page.heading("Parameters")
    page.table(population.parameter_table(subjects))
    page.text(population.tangent_summary(subjects))
    if many:
        _add_parameter_figures(page, subjects)
        for model, name in _typical_subjects(subjects).items():
            page.heading(f"A typical subject with the {model} model preferred: {name}")
            _add_subject(page, comparisons[name], unit)
    else:
        page.heading("Waves and frequency response")
        _add_subject(page, next(iter(comparisons.values())), unit)
    _add_sensitivity(page, population.median_tube(subjects, "uniform"))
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


def _add_subject(page: Page, comparison: Comparison, unit: str) -> None:
    for model, tube in comparison.tubes.items():
        if tube.at_bound:
            page.text(f"The {model} fit ended on the bound of {' and '.join(tube.at_bound)}.")
    page.figures(
        figures.waves(comparison, "outlet", unit),
        figures.waves(comparison, "inlet", unit),
        description="The first test beats at each end, measured and predicted from the other end (Fig. 2).",
    )
    page.figures(
        figures.response(comparison, "gain"),
        figures.response(comparison, "phase"),
        description="Frequency response of the models, and of the fitted beats at each harmonic (Fig. 3). "
        "An open circle has under 0.1% of the strongest harmonic's power, and says little.",
    )


def _add_sensitivity(page: Page, uniform: Tube) -> None:
    tapered = replace(uniform, taper=0.6)
    slower = replace(tapered, ptt_s=1.2 * tapered.ptt_s)
    harder = replace(tapered, reflection=tapered.reflection + (1 - tapered.reflection) / 4)
    page.heading("What each parameter does")
    page.figures(
        figures.sensitivity({f"qL = {tube.taper:g}": tube for tube in (uniform, tapered)}),
        figures.sensitivity({f"transit {1000 * tube.ptt_s:.0f} ms": tube for tube in (tapered, slower)}),
        figures.sensitivity({f"reflection {tube.reflection:.2f}": tube for tube in (tapered, harder)}),
        description="The uniform fit (over many subjects, its median) is given a taper; then that tube "
        "gets a longer transit time, or a larger reflection constant (Fig. 6).",
    )
