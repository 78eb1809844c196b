"""Remove from a signal what the heart did not put there."""
