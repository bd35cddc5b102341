"""The beta prior, as for an eccentricity."""

from scipy import special

from bayeshgrv.model.priors.family import Family

BETA = Family(
    name="Beta",
    numbers=("a", "b"),
    log_shape=lambda xp, x, a, b: (a - 1) * xp.log(x) + (b - 1) * xp.log1p(-x),
    area=lambda a, b: special.beta(a, b),
    cdf=lambda x, a, b: special.betainc(a, b, x),
    quantile=lambda p, a, b: special.betaincinv(a, b, p),
    support=lambda a, b: (0.0, 1.0),
)
