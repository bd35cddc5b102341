"""The normal prior."""

import math

from scipy import special

from bayeshgrv.model.priors.family import BULK_SIGMAS, ROOT_2PI, Family

NORMAL = Family(
    name="Normal",
    numbers=("mean", "sd"),
    signed=("mean",),
    log_shape=lambda xp, x, mean, sd: -0.5 * ((x - mean) / sd) ** 2,
    area=lambda mean, sd: ROOT_2PI * sd,
    cdf=lambda x, mean, sd: special.ndtr((x - mean) / sd),
    quantile=lambda p, mean, sd: mean + sd * special.ndtri(p),
    support=lambda mean, sd: (-math.inf, math.inf),
    bulk=lambda mean, sd: (mean - BULK_SIGMAS * sd, mean + BULK_SIGMAS * sd),
    residual=lambda x, mean, sd: (x - mean) / sd,
)
