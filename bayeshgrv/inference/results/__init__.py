"""The posterior, its diagnostics and its comparisons."""
