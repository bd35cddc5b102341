"""The Hermite-Gaussian radial velocity method of Holzer et al. (2021).

Its four stages are the packages `template`, `lines`, `estimators` and `regression`, and `measure` runs them.
"""

import lazy_loader

# The public names are listed in __init__.pyi, and each is imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
