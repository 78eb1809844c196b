"""What each column of a file holds, and which channel to read."""
