"""Folders of results: their format, and changing them safely."""
