"""Tube-load models of the aorta (Mousavi et al. 2019): from central to peripheral pressure, and back."""

from ifml.tubeload.fitting import fit
from ifml.tubeload.tube import Tube, load

__all__ = ["Tube", "fit", "load"]
