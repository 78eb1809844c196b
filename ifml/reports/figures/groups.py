"""The figure of one quantity in the groups of a study."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ifml.reports.figures.style import GREY, INK, NARROW, PALETTE, styled

# Across a group's column, whose width is 1.
_SCATTER, _MEAN_OFFSET = 0.11, 0.27
_MOST_UPRIGHT_NAMES = 4
_LETTERS_PER_LINE = 40  # of all the groups' names together


@styled
def subjects_by_group(subjects: pd.DataFrame, means: pd.DataFrame, quantity: str, label: str) -> Figure:
    """One point per subject, joined if the subject is in several groups, and each mean with its interval."""
    figure = Figure((NARROW, 2.9))
    axes = figure.subplots()
    means = means[means["quantity"] == quantity].reset_index(drop=True)
    column_of = {group: column for column, group in enumerate(means["group"])}
    # A subject keeps its offset in every group, so that the lines between groups do not cross needlessly.
    order, names = pd.factorize(subjects["subject"])
    offsets = np.random.default_rng(0).uniform(-_SCATTER, _SCATTER, len(names))
    points = subjects.assign(x=subjects["group"].map(column_of) + offsets[order]).sort_values("x")
    for _, subject in points[points["subject"].duplicated(keep=False)].groupby("subject"):
        axes.plot(subject["x"], subject[quantity], color=GREY, linewidth=0.5, zorder=1)
    for group, members in points.groupby("group"):
        colour = PALETTE[column_of[group] % len(PALETTE)]
        fill = np.where(members["caveat"], "white", colour)
        axes.scatter(members["x"], members[quantity], 16, fill, edgecolors=colour, linewidths=0.9, zorder=2)
    axes.vlines(means.index + _MEAN_OFFSET, means["mean_low"], means["mean_high"], color=INK)
    axes.plot(means.index + _MEAN_OFFSET, means["mean"], "s", color=INK, markersize=4.5)
    if len(means) <= _MOST_UPRIGHT_NAMES:
        width = _LETTERS_PER_LINE // len(means)
        axes.set_xticks(means.index, [textwrap.fill(name, width, max_lines=3) for name in means["group"]])
    else:
        axes.set_xticks(means.index, means["group"].str[: _LETTERS_PER_LINE // 2], rotation=45, ha="right")
    axes.set(ylabel=label, xlim=(-0.5, len(means) - 0.4))
    return figure
