"""Hydra configuration, installed as `ifml.conf`."""
