"""Agreement statistics and the blind test."""
