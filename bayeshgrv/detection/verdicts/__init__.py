"""What each signal is: a planet, a candidate, activity, the instrument or a trend. Start at `rules.py`."""
