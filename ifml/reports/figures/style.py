"""The look that all figures share."""

import threading
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import blended_transform_factory

Arguments = ParamSpec("Arguments")
Drawing = TypeVar("Drawing")

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
INK, GREY = "#222222", "#999999"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)

# Widths in inches: of a whole page, and of a phone's screen or a third of a page.
WIDE, NARROW = 11.2, 3.8
SMALL_HEIGHT, TITLE_HEIGHT = 2.7, 0.3  # of the figures that stand side by side, and of a line above one
# The margins of `stacked_panels`, and how far its axis labels reach in from the figure's edge.
_LEFT, _RIGHT, _BOTTOM = 0.76, 0.2, 0.42
_Y_LABEL_EDGE, _X_LABEL_EDGE = 0.31, 0.17

_SETTINGS: Any = {
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "figure.constrained_layout.use": True,
    "figure.figsize": (NARROW, 3.0),
    "font.size": 9,
    "image.cmap": "cividis",
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "text.parse_math": False,  # a dollar sign in a channel's name is not TeX
}
# Matplotlib's settings belong to the whole process, and the threads of a Dask worker may draw at once.
_ONE_AT_A_TIME = threading.RLock()


def styled(draw: Callable[Arguments, Drawing]) -> Callable[Arguments, Drawing]:
    """Draw in the shared style, and leave the caller's Matplotlib settings as they were."""

    @wraps(draw)
    def draw_styled(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Drawing:
        with _ONE_AT_A_TIME, mpl.rc_context(_SETTINGS):
            return draw(*args, **kwargs)

    return draw_styled


def stacked_panels(
    width: float, height: float, top: float, shares: Sequence[float] = (1,)
) -> tuple[Figure, list[Axes]]:
    """Panels above one another, of which the lowest shows its x axis. `shares` are their relative heights.

    Margins and labels have fixed places, in inches. That draws over twice as fast as measuring the labels.
    """
    with mpl.rc_context({"axes.titley": 1.0, "figure.constrained_layout.use": False}):
        figure = Figure((width, height))
        panels = list(figure.subplots(len(shares), height_ratios=shares, squeeze=False).flat)
    figure.subplots_adjust(_LEFT / width, _BOTTOM / height, 1 - _RIGHT / width, 1 - top / height, hspace=0.16)
    for axes in panels:
        inches, share = figure.dpi_scale_trans, axes.transAxes
        axes.yaxis.set_label_coords(_Y_LABEL_EDGE, 0.5, blended_transform_factory(inches, share))
        axes.xaxis.set_label_coords(0.5, _X_LABEL_EDGE, blended_transform_factory(share, inches))
        axes.xaxis.set_visible(axes is panels[-1])
    return figure, panels
