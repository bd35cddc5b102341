"""The hierarchical model of occurrence, in PyMC."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayeshgrv._core.units import Array

# The bins' common mean, in planets per star and unit of ln period times ln size. Its prior is log-normal
# about one planet per star in the default bins, and two sigma are a factor of 50.
_TYPICAL_DENSITY, _DENSITY_WIDTH = 0.03, 2.0
# The bins scatter about that mean as a gamma distribution. At a shape of 1 they differ by factors of several,
# so that a bin borrows little from the others once it has a planet of its own.
_TYPICAL_SHAPE, _SHAPE_WIDTH = 1.0, 0.5


def occurrence_model(area: Array, effective_stars: Array, weight: Array, elsewhere: Array) -> pm.Model:
    """Return the model. The planets of all stars are one Poisson process, thinned by the completeness.

    Args:
        area: (bins,): in ln period times ln size.
        effective_stars: (bins,): the sum of the stars' completeness.
        weight: (signals, bins): what turns each signal's posterior from the search's prior to the bins'.
        elsewhere: (signals,): the probability that a signal is no planet, or is one outside the bins.
    """
    with pm.Model() as model:
        area, effective_stars = pm.Data("area", area), pm.Data("effective_stars", effective_stars)
        weight, elsewhere = pm.Data("weight", weight), pm.Data("elsewhere", elsewhere)

        mean_density = pm.LogNormal("mean_density", np.log(_TYPICAL_DENSITY), _DENSITY_WIDTH)
        shape = pm.LogNormal("gamma_shape", np.log(_TYPICAL_SHAPE), _SHAPE_WIDTH)
        occurrence = pm.Gamma("occurrence", alpha=shape, beta=shape / (mean_density * area))

        expected_signals = pt.sum(occurrence * effective_stars)
        of_each_signal = elsewhere + pt.sum(weight * occurrence, axis=1)
        pm.Potential("likelihood", pt.sum(pt.log(of_each_signal)) - expected_signals)
    return model
