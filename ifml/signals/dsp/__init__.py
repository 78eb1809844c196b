"""Signal processing that knows nothing of beats."""
