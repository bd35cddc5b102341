"""The iterative periodogram search, which adds one planet at a time by least squares."""
