"""Readers, cohorts and atomic writes."""
