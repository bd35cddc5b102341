"""Signs that a signal may not be a planet at its period. Each check yields its warnings."""
