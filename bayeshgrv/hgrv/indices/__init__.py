"""Chromospheric activity indices in the star's own frame, and the absolute velocity that gives that frame."""

from bayeshgrv.hgrv.indices._absolute import absolute_velocity
from bayeshgrv.hgrv.indices._definitions import CORES, INDICES
from bayeshgrv.hgrv.indices._meter import IndexMeter, covers_an_index
