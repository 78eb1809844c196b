"""Where each beat starts."""
