"""The fit, its units and its domain."""
