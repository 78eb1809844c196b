"""From a file of any known format to an evenly sampled recording."""
