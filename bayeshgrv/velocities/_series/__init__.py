"""The velocities themselves, wherever they came from."""
