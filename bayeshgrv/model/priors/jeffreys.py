"""The modified Jeffreys prior, 1 / (knee + x) from 0: uniform below the knee, and log-uniform above it."""

import numpy as np

from bayeshgrv.model.priors.family import Family

JEFFREYS = Family(
    name="Jeffreys",
    numbers=("knee", "upper"),
    log_shape=lambda xp, x, knee, upper: -xp.log(knee + x),
    area=lambda knee, upper: np.log1p(upper / knee),
    cdf=lambda x, knee, upper: np.log1p(x / knee) / np.log1p(upper / knee),
    quantile=lambda p, knee, upper: knee * np.expm1(p * np.log1p(upper / knee)),
    support=lambda knee, upper: (0.0, upper),
)
