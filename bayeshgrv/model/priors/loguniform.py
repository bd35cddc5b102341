"""The prior that is uniform in the logarithm."""

import numpy as np

from bayeshgrv.model.priors.family import Family

LOGUNIFORM = Family(
    name="LogUniform",
    numbers=("lower", "upper"),
    log_shape=lambda xp, x, lower, upper: -xp.log(x),
    area=lambda lower, upper: np.log(upper / lower),
    cdf=lambda x, lower, upper: np.log(x / lower) / np.log(upper / lower),
    quantile=lambda p, lower, upper: lower * (upper / lower) ** p,
    support=lambda lower, upper: (lower, upper),
)
