"""The Rayleigh prior, as for an eccentricity. Its tail is half a sigma longer than a normal's."""

import numpy as np

from bayeshgrv.model.priors.family import BULK_SIGMAS, Family

RAYLEIGH = Family(
    name="Rayleigh",
    numbers=("scale",),
    parameters=lambda scale: (0.0, scale),
    log_shape=lambda xp, x, zero, scale: xp.log(x) - 0.5 * (x / scale) ** 2,
    area=lambda zero, scale: scale**2,
    cdf=lambda x, zero, scale: -np.expm1(-0.5 * (x / scale) ** 2),
    quantile=lambda p, zero, scale: scale * np.sqrt(-2 * np.log1p(-p)),
    bulk=lambda zero, scale: (0.0, (BULK_SIGMAS + 0.5) * scale),
)
