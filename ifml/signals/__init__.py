"""Feet, notches and beat quality."""
