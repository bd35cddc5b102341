"""The model in PyMC. Start at `equations.py`."""
