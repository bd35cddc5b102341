"""The template on its grid, and one spectrum laid on it."""
