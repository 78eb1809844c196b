"""The exact, pattern and grid solvers."""
