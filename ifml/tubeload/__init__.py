"""Tube-load models of the aorta."""
