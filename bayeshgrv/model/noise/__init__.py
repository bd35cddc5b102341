"""The noise, as a sum of terms. Each is one file, and is listed in `total.TERMS`."""
