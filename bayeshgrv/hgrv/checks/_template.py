"""A template that is not this star's, or whose lines are too broad for all to be well."""

import numpy as np

from bayeshgrv._core.messages import Message, warning
from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.checks._series import MeasuredSeries
from bayeshgrv.hgrv.estimators import Estimator
from bayeshgrv.hgrv.template import ANOTHER_STAR, DARKEST, Template, smoothed_slope

# As a share of the lines' depth. Activity and a new fibre change a star's own lines by 1 or 2%.
_OTHER_SHAPE = 0.05
# The errors are named when the estimator alone makes them this many times the photon limit. Masks and order
# ends add about 5% more.
_FAR_FROM_THE_LIMIT = 1.2
# The template is of this star if such a share of its lines has the right depth, within such a share of it.
_CLEAN_SHARE, _SAME_DEPTH = 0.25, 0.01
# In m/s: over this range of barycentric velocities a telluric line is spread to a fifth of its depth.
_SMEARS_TELLURICS = 20_000.0


def template_warning(
    series: MeasuredSeries, template: Template, misfits: Array, depth_changes: Array, berv_range: float
) -> Message | None:
    """Judge an earlier template by the new epochs' misfits, and by their line-shape terms.

    `depth_changes` are the shares by which its strong lines differ from these spectra's, and `berv_range` is
    that of its own epochs in m/s, or NaN.
    """
    terms = [shape.terms for shape in series.shapes]
    # The template's own noise is smooth, and so counts as misfit.
    noise = 2 * np.nanmedian(template.error**2) / np.nanvar(template.flux)
    misfit, change = float(np.median(misfits)), float(series.relative_size(np.median(terms, axis=0)))
    error = series.relative_size(
        np.median([np.sqrt(np.diag(one.covariance)) for one in series.shapes], axis=0)
    )
    if misfit < ANOTHER_STAR + noise and change < _OTHER_SHAPE + noise + 3 * error:
        return None
    # Another star's lines all differ. Tellurics spoil some, and leave the others as they are.
    most_lines_fit = np.quantile(np.abs(depth_changes), _CLEAN_SHARE) < _SAME_DEPTH + np.sqrt(noise) / 4
    if most_lines_fit and not berv_range > _SMEARS_TELLURICS:
        by_how_much = "" if np.isnan(berv_range) else f" ({berv_range / 1000:.2g} km/s)"
        return warning(
            "template-has-tellurics",
            f"the star's lines fit the template, but tellurics are in it, as its epochs spread too little in "
            f"barycentric velocity{by_how_much}. It misses {misfit:.0%} of the lines' variance, and the zero "
            "point may be off by some m/s. Measure all the spectra together, which learns the tellurics.",
        )
    return warning(
        "template-misfit",
        f"the template does not fit these spectra, and is likely that of another star. "
        f"It misses {misfit:.0%} of the lines' variance, and their shape by {change:.0%}, in a typical "
        f"one of the {len(misfits)} epochs. The zero point means nothing; measure them without "
        "--template.",
    )


def precision_warning(template: Template, estimator: Estimator, line_weight: Array) -> Message | None:
    """Say so if broad lines give errors well above the photon limit, under even photon noise."""
    if not template.scales.is_broad:
        return None
    lookup = estimator.lookup
    weight = (
        np.isfinite(lookup.flux) / np.fmax(lookup.flux, DARKEST) * (line_weight > 0)[estimator.cells.of_point]
    )
    best = smoothed_slope(template)
    x, slope = lookup.regressor, lookup.slope
    variance = (weight @ x**2) / (weight @ (x * slope)) ** 2
    least_variance = (weight @ best**2) / (weight @ (best * slope)) ** 2
    ratio = np.sqrt(variance / least_variance)
    if not ratio > _FAR_FROM_THE_LIMIT:
        return None
    return warning(
        "above-photon-limit",
        f"the errors are at least {ratio:.1f} times the photon limit. The star's lines are so "
        "broad that the continuum fit, or the estimator, takes much of a shift. The errors allow for "
        "that, but not for a blaze that changes on the scale of the lines.",
    )


def pattern_warning(series: MeasuredSeries) -> Message | None:
    """Say so if the lines move too little for all of a series' fixed-pattern noise to be found."""
    if not series.line_width > np.std(series.berv):
        return None
    return warning(
        "fixed-pattern-degenerate",
        f"the star's lines are wider than the barycentric correction moves them, so part "
        "of the fixed-pattern noise cannot be told from a velocity. Distrust a "
        f"signal near one year that is not well above {np.median(series.error):.2g} m/s.",
    )
