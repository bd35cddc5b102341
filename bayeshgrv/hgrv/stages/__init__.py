"""One series of spectra through the method's stages in their order, and into the rows of a measurement."""

from bayeshgrv.hgrv.stages._grouping import group_epochs
from bayeshgrv.hgrv.stages._regressing import Options
from bayeshgrv.hgrv.stages._rows import MeasurementRows
from bayeshgrv.hgrv.stages._running import measure_series
