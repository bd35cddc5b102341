"""Which features get one Gaussian, which get two, and which get none."""

import numpy as np

from bayeshgrv._core.errors import InputError
from bayeshgrv._core.units import Array, C
from bayeshgrv.hgrv.lines._feature_fits import FeatureFits, FeatureFitter
from bayeshgrv.hgrv.lines._features import Features, find_features
from bayeshgrv.hgrv.lines._lines import Lines
from bayeshgrv.hgrv.template import FOREIGN_WIDTH, Template

# A fit's rms as a share of the feature's depth, above the noise: when to try a blend, and when to give up.
_BLEND, _POOR = 0.02, 0.15
# The paper's least depth at the S/N for which it was chosen, and its limit on a fit's mean squared error,
# in medians.
_PAPER_DEPTH, _PAPER_SNR, _PAPER_LIMIT = 0.015, 500, 4.0
# The built-in bands leave lines of 2% at a dry site, and a wet night makes them half as deep again.
_DEEPEST_WEAK_TELLURIC = 0.03


def fit_lines(template: Template, features: Features | None = None, *, paper: bool = False) -> Lines:
    """Fit each feature together with its two neighbours, try a second Gaussian on a poor fit, or reject it.

    By default the level beside the lines is free, as a pseudo-continuum needs, and a fit is poor when its
    rms is a large share of the feature's own depth. With `paper` features are at least 0.015 deep, the
    level is 1, and a fit is poor when its mean squared error is above four times the median, which discards
    many deep lines.

    Args:
        template: The spectrum to fit.
        features: Its windows; by default those of `find_features`.
        paper: Follow Holzer et al. (2021) to the letter.

    Returns:
        Each Gaussian's centre and width in Ångström, and its depth in units of the continuum.

    Example:
        >>> import bayeshgrv as bh
        >>> times, shifts = [2460000.5, 2460001.5, 2460002.5, 2460003.5], [-30, -10, 10, 30]
        >>> spectra = list(bh.simulate.observe(bh.simulate.Star.random(), times, shifts))
        >>> table = bh.hgrv.fit_lines(bh.hgrv.build_template(spectra)).to_pandas()
    """
    if features is None:
        paper_depth = _PAPER_DEPTH * max(_PAPER_SNR / template.snr, 1) if paper else None
        features = find_features(template, min_depth=paper_depth)
    if not len(features):
        raise InputError(
            "The template has no absorption lines above its noise. Check that these are stellar spectra, "
            "widen the wavelength range, or add epochs."
        )
    fitter = FeatureFitter(template, features, level_is_one=paper)
    if paper:
        return _as_lines(template, features, _paper_fits(fitter))
    template_error = template.error[fitter.first].astype(float)
    fits = _good_fits(fitter, features.depth, template_error)
    return _as_lines(template, features, _without_weak_tellurics(template, features, fits))


def _good_fits(fitter: FeatureFitter, depth: Array, template_error: Array) -> FeatureFits:
    """Judge each fit by its feature's own depth, once twice the template's noise is allowed for."""
    noise = 4 * template_error**2
    blend_limit, poor_limit = noise + (_BLEND * depth) ** 2, noise + (_POOR * depth) ** 2
    fits = fitter.singles()
    doubles = fitter.blends(fits.where(fits.error > blend_limit))
    # Three more parameters always help a little, so they must halve the error.
    fits = fits.replaced_by(doubles.where(doubles.error < fits.error[doubles.feature] / 2))
    return fits.where(fits.error <= poor_limit)


def _paper_fits(fitter: FeatureFitter) -> FeatureFits:
    """Judge all fits by one limit."""
    fits = fitter.singles()
    limit = _PAPER_LIMIT * np.median(fits.error)
    poor = fits.where(fits.error > limit)
    # With the level held at 1, a strong line more often needs a broad Gaussian for its wings.
    for doubles in (fitter.blends(poor), fitter.winged(poor)):
        fits = fits.replaced_by(doubles.where(doubles.error < fits.error[doubles.feature]))
    return fits.where(fits.error <= limit)


def _without_weak_tellurics(template: Template, features: Features, fits: FeatureFits) -> FeatureFits:
    """Leave out the features that are as shallow and as narrow as unmasked tellurics, if the star has others.

    In a template from one night nothing else tells them from the star's, and they hold the velocity back.
    """
    depth, _, width = fits.own_gaussians.transpose(2, 0, 1)
    width = width * C * template.grid.steps[features.order[fits.feature], None]
    suspect = (depth.sum(axis=1) < _DEEPEST_WEAK_TELLURIC) & (width[:, 0] < 2 * FOREIGN_WIDTH)
    information = np.sum(depth**2 / width, axis=1)
    return fits.where(~suspect) if information[suspect].sum() < information[~suspect].sum() else fits


def _as_lines(template: Template, features: Features, fits: FeatureFits) -> Lines:
    """Convert from the grid to Ångström, leaving out the Gaussians that have no depth."""
    has_depth = fits.own_gaussians[..., 0] > 0
    depth, position, width = fits.own_gaussians[has_depth].T
    if not depth.size:
        raise InputError(
            "No absorption line of the template is fitted well by Gaussians. Try --design slope."
        )
    feature = np.repeat(fits.feature, has_depth.sum(axis=1))
    order = features.order[feature]
    centre = np.exp(template.grid.log_wavelength(position, order))
    width_in_angstrom = width * template.grid.steps[order] * centre
    return Lines(centre=centre, depth=depth, width=width_in_angstrom, feature=feature, features=features)
