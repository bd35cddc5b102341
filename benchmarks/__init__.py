"""Studies of accuracy and speed. Run one from the repository's root as `python -m benchmarks.NAME`."""
