"""Hermite-Gaussian functions, and the expansion of a Doppler-shifted Gaussian in them."""

import math

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array, C, as_array, as_float

# The series is used for shifts below two line widths, where it has reached rounding error long before.
_TERMS = 80


def hermite_gaussian(degree: int, x: Array, *, centre: float = 0.0, width: float = 1.0) -> Array:
    """Return psi_n(x; centre, width), which are orthonormal on the real line.

    The recurrence runs on the normalised functions, so high degrees do not overflow.

    Args:
        degree: n, from 0.
        x: Where to evaluate it, such as wavelengths in Ångström.
        centre: In the unit of x.
        width: The Gaussian's standard deviation, in the unit of x.

    Returns:
        The function at each x, in that unit to the power -1/2.

    Example:
        >>> import bayeshgrv as bh
        >>> print(f"{bh.hgrv.hermite_gaussian(0, 0.0):.4f}")
        0.7511
    """
    _require(degree, width)
    z = (np.asarray(x, dtype=float) - centre) / width
    previous, psi = np.zeros(z.shape), np.exp(-z * z / 2) / math.sqrt(width * math.sqrt(math.pi))
    for n in range(degree):
        previous, psi = psi, math.sqrt(2 / (n + 1)) * z * psi - math.sqrt(n / (n + 1)) * previous
    return psi


def shift_coefficient(degree: int, velocity: Array | float, *, centre: float, width: float) -> Array:
    """Return c_n of g(x) = f(x) - f(xi x) for a unit Gaussian f (Lemmas 1 and 2 of Holzer et al. 2021).

    Here xi = 1 / (1 + velocity / c), so a positive velocity moves the line to the red. For an absorption
    line of depth d, the observed spectrum minus the template is d g.

    Args:
        degree: n, from 0.
        velocity: In m/s, of any shape.
        centre: The Gaussian's centre in Ångström.
        width: Its standard deviation in Ångström.

    Returns:
        The coefficient for each velocity, in Ångström to the power 1/2.

    Example:
        >>> import bayeshgrv as bh
        >>> first = bh.hgrv.shift_coefficient(1, [1.0, 10.0], centre=5000, width=0.05)
        >>> print(f"{first[1] / first[0]:.2f}")
        10.00
    """
    return _coefficients(degree, velocity, centre, width)[degree]


def approximation_error(velocity: Array | float, *, centre: float, width: float) -> Array:
    """Return the share of the squared difference that psi_1 leaves unexplained (Theorem 1).

    At zero velocity it is the theorem's limit, 1 / (1 + 2 centre^2 / (3 width^2)).

    Args:
        velocity: The Doppler shift in m/s, of any shape.
        centre: The Gaussian line's centre in Ångström.
        width: Its standard deviation in Ångström.

    Returns:
        The share, from 0 to 1, for each velocity.

    Example:
        >>> import bayeshgrv as bh
        >>> print(bh.hgrv.approximation_error(100.0, centre=5000, width=0.05) < 0.001)
        True
    """
    squares = _coefficients(_TERMS, velocity, centre, width) ** 2
    width = as_float(width, "AA", "width")
    ratio = as_float(centre, "AA", "centre") / width
    xi = 1 / (1 + as_array(velocity, "m/s", "velocity") / C)
    # The integral of g^2: that of each Gaussian squared, less twice their overlap.
    separation = (ratio * (xi - 1)) ** 2 / (2 * (1 + xi * xi))
    overlap = np.sqrt(2 / (1 + xi * xi)) * np.exp(-separation)
    whole = (1 + 1 / xi - 2 * overlap) * width * math.sqrt(math.pi)
    # That closed form cancels to nothing at small shifts, where the series needs few terms.
    unexplained = np.where(separation < 1, squares[0] + squares[2:].sum(axis=0), whole - squares[1])
    total = unexplained + squares[1]
    at_rest = 1 / (1 + 2 * ratio**2 / 3)
    return np.where(total > 0, unexplained / np.where(total > 0, total, 1), at_rest)


def _coefficients(degree: int, velocity: Array | float, centre: float, width: float) -> Array:
    """Lemma 2's sum over Lemma 1's integrals, as one recurrence that has no cancelling terms."""
    centre, width = as_float(centre, "AA", "centre"), as_float(width, "AA", "width")
    _require(degree, width)
    beta = as_array(velocity, "m/s", "velocity") / C
    epsilon = -beta / (1 + beta)  # xi - 1, without the loss of digits.
    # The shifted Gaussian times that of psi_n is exp(-a z^2 - b z - offset^2 / 2), with a = 1 + excess.
    excess, offset = epsilon + epsilon**2 / 2, epsilon * centre / width
    a, b = 1 + excess, offset * (1 + epsilon)
    log_overlap = -0.5 * np.log1p(excess) + b * b / (4 * a) - offset**2 / 2
    # The shifted Gaussian's overlap with each psi_n. The unshifted one is psi_0 itself.
    previous, overlap = np.zeros(beta.shape), np.exp(log_overlap)
    changes = [np.expm1(log_overlap)]
    for n in range(degree):
        following = -(b * overlap / math.sqrt(2) + excess * math.sqrt(n) * previous) / (a * math.sqrt(n + 1))
        previous, overlap = overlap, following
        changes.append(overlap)
    return -math.sqrt(width * math.sqrt(math.pi)) * np.array(changes)


def _require(degree: int, width: float) -> None:
    if not isinstance(degree, int | np.integer) or degree < 0:
        raise InputError(f"degree must be a whole number from 0, not {degree!r}.")
    if not width > 0:
        raise InputError(f"width must be positive, not {width!r}.")
