"""The uniform prior."""

from bayeshgrv.model.priors.family import Family

UNIFORM = Family(
    name="Uniform",
    numbers=("lower", "upper"),
    signed=("lower", "upper"),
    log_shape=lambda xp, x, lower, upper: 0.0 * x,
    area=lambda lower, upper: upper - lower,
    cdf=lambda x, lower, upper: (x - lower) / (upper - lower),
    quantile=lambda p, lower, upper: lower + p * (upper - lower),
    support=lambda lower, upper: (lower, upper),
)
