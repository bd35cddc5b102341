"""The hierarchical model, its sampling, diagnostics and comparisons. Only this layer uses PyMC and ArviZ."""

import lazy_loader

# ArviZ is imported quietly before PyMC can import it, or it would announce its successor once a day.
from bayeshgrv.inference.libraries import versions

# The public names are listed in __init__.pyi, and each is imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
