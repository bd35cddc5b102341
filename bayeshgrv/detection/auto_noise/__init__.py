"""`noise="auto"`: which indicators, rotation and outliers a series has. `model/noise` has the terms."""
