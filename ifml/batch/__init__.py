"""Many recordings: inputs, workers and resumable parts."""
