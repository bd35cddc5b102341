"""A telluric spectrum that is learned from the series itself, together with the star's (Bedell et al. 2019).

The atmosphere's lines stay with the observatory, while the barycentric correction moves the star's across
them. Their optical depth has two parts: dry air, which goes as the airmass, and water, which also changes
with the weather.
"""

from bayeshgrv.hgrv.tellurics._correction import TelluricCorrection, correction_for
from bayeshgrv.hgrv.tellurics._learning import learn_tellurics, obstacle_to_learning
from bayeshgrv.hgrv.tellurics._spectrum import TelluricSpectrum
