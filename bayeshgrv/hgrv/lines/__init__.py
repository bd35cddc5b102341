"""Stage 2: the template's absorption features, a Gaussian for each, and the cell that each lies in."""

from bayeshgrv.hgrv.lines._basis import hermite_sums
from bayeshgrv.hgrv.lines._cells import Cells, make_cells
from bayeshgrv.hgrv.lines._features import Features, find_features, window_points
from bayeshgrv.hgrv.lines._fitting import fit_lines
from bayeshgrv.hgrv.lines._gaussians import fit_dips
from bayeshgrv.hgrv.lines._lines import Lines
