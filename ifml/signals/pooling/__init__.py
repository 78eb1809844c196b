"""Lay many beats over each other, to see one beat more finely than any single beat shows it."""
