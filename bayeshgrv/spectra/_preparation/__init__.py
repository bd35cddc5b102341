"""One spectrum, and its way to the regression: continuum, stitching, telluric masks and pixel selection."""
