"""Which planets a search would have found. Start at `injecting.py`; docs/completeness.md has the method."""
