"""Model files and the forward pass, without torch."""
