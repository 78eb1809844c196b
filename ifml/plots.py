"""Figures of recordings and fits. Each function returns a Matplotlib `Figure`."""

from ifml.reports.figures.beat import fitted_beat, residual_landscape
from ifml.reports.figures.recording import frequencies_over_time, marked_signal

__all__ = ["fitted_beat", "frequencies_over_time", "marked_signal", "residual_landscape"]
