"""What ifml writes and reads back: cohorts, result tables and edited tables."""
