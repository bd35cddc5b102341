"""Stage 4: from each epoch's sums by line to its velocity, its error and its line-shape terms.

Here a *line* is a cell of the template, and a *term* is the shift or one of the five line-shape terms.
"""

from bayeshgrv.hgrv.regression._calibration import CalibrationNoise, learn_calibration_noise
from bayeshgrv.hgrv.regression._coverage import Coverage, find_coverage
from bayeshgrv.hgrv.regression._depths import DEPTHS, TermsByDepth
from bayeshgrv.hgrv.regression._pixels import PixelRegression, pixel_regression
from bayeshgrv.hgrv.regression._regression import Regression
from bayeshgrv.hgrv.regression._sums import EpochSums
from bayeshgrv.hgrv.regression._velocity import EpochVelocity, ShapeChange, VelocityFit, estimate_alone
from bayeshgrv.hgrv.regression._weights import LineWeights, learn_weights
