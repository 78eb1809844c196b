"""The public data behind the manual's figures: where each set comes from, and how it is converted."""
