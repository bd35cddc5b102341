"""Periodograms, their peaks, and what those mean."""
