"""Training a network with Lightning. `api.py` is the way in from Python, and `run.py` is the whole run."""

from ifml.training.threads import shorten_openmp_spinning

shorten_openmp_spinning()  # OpenMP reads its settings once, when torch is imported
