"""Where each beat has its dicrotic notch."""
