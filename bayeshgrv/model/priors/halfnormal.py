"""The half-normal prior: the positive half of a normal about zero."""

from scipy import special

from bayeshgrv.model.priors.family import BULK_SIGMAS, ROOT_2PI, Family

HALFNORMAL = Family(
    name="HalfNormal",
    numbers=("scale",),
    parameters=lambda scale: (0.0, scale),
    log_shape=lambda xp, x, zero, scale: -0.5 * (x / scale) ** 2,
    area=lambda zero, scale: ROOT_2PI * scale / 2,
    cdf=lambda x, zero, scale: 2 * special.ndtr(x / scale) - 1,
    quantile=lambda p, zero, scale: scale * special.ndtri((1 + p) / 2),
    bulk=lambda zero, scale: (0.0, BULK_SIGMAS * scale),
    residual=lambda x, zero, scale: x / scale,
)
