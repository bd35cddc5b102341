"""Formats that belong to no one instrument."""
