"""Text files as people save them: their encodings, delimiters, headers and times."""
