"""The figures of the recording report. Each function returns a Matplotlib `Figure`."""

from ifml.reports.figures.recording import (
    fitted_beat,
    frequencies_over_time,
    marked_signal,
    residual_landscape,
)

__all__ = ["fitted_beat", "frequencies_over_time", "marked_signal", "residual_landscape"]
