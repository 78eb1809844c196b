"""Whether each beat is usable, and if not, why."""
