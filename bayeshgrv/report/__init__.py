"""Figures, the HTML page and the LaTeX table.

A figure of one panel takes and returns matplotlib axes (`ax`); the others take and return a figure.
"""

import lazy_loader

# The public names are listed in __init__.pyi, and each is imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
