"""The log-normal prior. `mu` is the logarithm of its median."""

import math

import numpy as np
from scipy import special

from bayeshgrv.model.priors.family import BULK_SIGMAS, ROOT_2PI, Family

LOGNORMAL = Family(
    name="LogNormal",
    numbers=("median", "sd of the logarithm"),
    parameters=lambda median, sd: (math.log(median), sd),
    log_shape=lambda xp, x, mu, sd: -0.5 * ((xp.log(x) - mu) / sd) ** 2 - xp.log(x),
    area=lambda mu, sd: ROOT_2PI * sd,
    cdf=lambda x, mu, sd: special.ndtr((np.log(np.maximum(x, 1e-300)) - mu) / sd),
    quantile=lambda p, mu, sd: np.exp(mu + sd * special.ndtri(p)),
    bulk=lambda mu, sd: (math.exp(mu - BULK_SIGMAS * sd), math.exp(mu + BULK_SIGMAS * sd)),
    residual=lambda x, mu, sd: (math.log(max(x, 1e-300)) - mu) / sd,
)
