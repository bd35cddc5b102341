"""Sunlight in a spectrum, from the Moon or from twilight: a second set of lines, at a known velocity.

It is nearly at rest in the observatory. What moves a velocity is the part of its lines that the star has too,
so the star's own template stands in for the Sun's spectrum.
"""

from bayeshgrv.hgrv.moonlight._finding import find_moonlight
from bayeshgrv.hgrv.moonlight._light import Moonlight
