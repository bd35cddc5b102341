"""Reasons to doubt that a signal is a planet at its period. Each check yields its warnings."""
