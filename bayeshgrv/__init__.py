"""From a folder of stellar spectra to the posterior of a planet's orbit.

    spectra = bh.read_spectra("observations.csv")
    velocities = bh.measure(spectra)
    posterior = bh.sample(velocities, bh.ModelSpec(split="2019-08-01"))

The names here and in each subpackage's `__all__` are the public interface; the rest may change.
"""

import lazy_loader

from bayeshgrv._caches import redirect_unwritable_caches

# The public names are listed in __init__.pyi, and each is imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
redirect_unwritable_caches()
