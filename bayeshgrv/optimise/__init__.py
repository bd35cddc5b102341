"""Least squares and maximum likelihood on the model, and what any fit reports."""
