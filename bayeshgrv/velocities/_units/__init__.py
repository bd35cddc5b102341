"""The unit of each table's velocities. Start at `deciding.py`."""
