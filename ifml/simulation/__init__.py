"""Synthetic IF waves, virtual subjects and sensors."""
