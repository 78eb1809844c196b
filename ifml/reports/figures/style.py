"""The look that all figures share."""

import threading
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
from cycler import cycler
from matplotlib.figure import Figure

Arguments = ParamSpec("Arguments")
Drawing = TypeVar("Drawing")

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
INK, GREY = "#222222", "#999999"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)

# Widths in inches: of a whole page, and of a phone's screen or a third of a page.
WIDE, NARROW = 11.2, 3.8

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


def figure_with_margins(width: float, height: float, top: float) -> Figure:
    """A figure with fixed margins, in inches. It draws twice as fast as one that measures its labels."""
    left, right, bottom = 0.68, 0.1, 0.42
    figure = Figure((width, height), layout="none")
    figure.subplots_adjust(left / width, bottom / height, 1 - right / width, 1 - top / height)
    return figure
