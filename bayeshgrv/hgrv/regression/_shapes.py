"""The line-shape regressors, and how each line's scores answer a shift or a change of shape."""

from dataclasses import dataclass

import numpy as np

from bayeshgrv._core.units import Array
from bayeshgrv.hgrv.estimators import Estimator
from bayeshgrv.hgrv.lines import Lines, hermite_sums
from bayeshgrv.hgrv.regression._sums import TERMS
from bayeshgrv.hgrv.template import DARKEST, Template, without_continuum
from bayeshgrv.velocities import SHAPE_DEGREES


@dataclass(frozen=True, eq=False)
class ShapeModel:
    """The terms on the template, with photon noise, so that they need not be summed again for each epoch."""

    # (points, 5), per m/s: the line-shape regressors, less what a continuum fit would absorb.
    regressors: Array
    # (lines, terms, terms): the change of each score (row) per m/s of each term (column), per unit of the
    # line's summed pixel weight.
    response: Array
    white_covariance: Array  # (lines, terms, terms): the scores' covariance under white noise, per that unit.


def make_shape_model(template: Template, lines: Lines, estimator: Estimator) -> ShapeModel:
    """Work out what each line would give for a spectrum that lacks no pixel."""
    lookup, cells = estimator.lookup, estimator.cells
    # The sign makes a positive degree 0 a shallower line.
    regressors = -hermite_sums(template, lines, SHAPE_DEGREES)
    response, covariance = np.zeros((2, len(cells), TERMS, TERMS))

    def fill_order(order: int, points: slice) -> None:
        in_order = np.flatnonzero(cells.order == order)
        cell_starts = cells.starts[in_order] - points.start
        known = np.isfinite(lookup.flux[points])
        flux = np.fmax(lookup.flux[points], DARKEST)
        pieces = lookup.piece_starts[order + 1] - lookup.piece_starts[order]
        for regressor in regressors[points].T:
            regressor[:] = without_continuum(regressor, lookup.flux[points], pieces)

        terms = np.vstack([lookup.regressor[points], regressors[points].T])
        photon_weight = known / flux
        weighted_terms = terms * photon_weight
        line_weight = np.maximum(np.add.reduceat(photon_weight, cell_starts), 1e-300)
        for term in range(TERMS):
            products = np.add.reduceat(weighted_terms[term] * terms[term:], cell_starts, axis=1) / line_weight
            covariance[in_order, term, term:] = covariance[in_order, term:, term] = products.T

        # A shape term changes the flux by its own regressor, but a shift by the true slope and not by x.
        with_slope = np.add.reduceat(weighted_terms * lookup.slope[points], cell_starts, axis=1) / line_weight
        response[in_order] = covariance[in_order]
        response[in_order, :, 0] = with_slope.T

    template.grid.for_each_order(fill_order)
    return ShapeModel(regressors=regressors, response=response, white_covariance=covariance)
