"""From recordings to beat tables."""
