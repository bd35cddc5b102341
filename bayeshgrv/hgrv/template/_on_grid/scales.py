"""Every scale of the method, derived from the width of the star's lines.

The unit of most is the *element*: the finest detail that can be the star's. That is one pixel or, if the
lines are broad, a sixth of their sigma. The template has three points to an element.
"""

from dataclasses import dataclass

OVERSAMPLING = 3
"""Points to an element, as in the paper's template."""

# All these are in elements.
SMOOTHING = 1.5
"""The sigma by which a slope is smoothed. A raw one locks onto fixed-pattern noise and weak tellurics."""
REMAINDER_SMOOTHING = 2.5
"""The same for what Gaussians miss of a fast rotator's slope, much of which is not the star's."""
LINE_SPAN = 10
"""To either side: a stretch that spans a line."""
BACKGROUND = 32
"""Lines stand out against a spline whose knots are this far apart. The blaze and Balmer wings do not."""
TAPER = 4
"""Fading x out over this, before each gap, keeps the estimate continuous as pixels slide in and out."""
WIDEST_GAP = 3.2
"""The template is not drawn across more than two missing elements."""
LONGEST_STEP = 2
"""In aligning a spectrum: the regression is far from linear beyond this."""
MISFIT_LAG = 3
"""Residuals this far apart share a line of the star, but no kind of noise, and no narrower line."""
CELL_MARGIN = 6
"""A line's cell reaches this far past its window, to hold its wings."""
LONGEST_BARE_CELL = 60
"""A stretch without lines is cut into cells of at most this, so that one telluric line costs little of it."""

# A local quadratic whose bandwidth is a sixth of a Gaussian line's sigma misses 0.03% of its depth.
_ELEMENTS_PER_WIDTH = 6
# In m/s: dozens of a slow rotator's lines fit between two knots, and so they take nothing from a shift.
_CLOSEST_KNOTS = 250_000.0
# In line widths. Knots so far apart take 3% of a Gaussian line's information. Wider ones would no longer
# follow a blaze under broad lines, and what they miss of it gives a signal at one year.
_KNOTS_IN_WIDTHS = 8
# In m/s: twice the width of the Sun's lines. From here on the continuum takes a measurable part of a shift.
_BROAD = 6000.0
# In m/s: the sigma of a telluric or an interstellar line in a high-resolution spectrum.
FOREIGN_WIDTH = 2000.0


@dataclass(frozen=True)
class Scales:
    """The scales that follow from `line_width`: the lines' sigma in m/s, or 0 if it is unknown."""

    line_width: float = 0.0

    def element(self, pixel: float) -> float:
        """Return the width of an element where a pixel has this one, both in m/s."""
        return max(pixel, self.line_width / _ELEMENTS_PER_WIDTH)

    @property
    def feature_window(self) -> float:
        """In m/s: the least stretch over which a flank's slope is tested. It fits within a narrow line's."""
        return 0.4 * self.line_width

    @property
    def narrowest_gaussian(self) -> float:
        """In m/s: no line of this star has a smaller sigma."""
        return 0.25 * self.line_width

    @property
    def knot_spacing(self) -> float:
        """In m/s: of the spline that takes out an epoch's slow mismatch."""
        return max(_CLOSEST_KNOTS, _KNOTS_IN_WIDTHS * self.line_width)

    @property
    def envelope_spacing(self) -> float:
        """In m/s: the least between the knots of the envelope that first normalises the template.

        An envelope that dips into lines leaves waves in the template. Under a blaze they move with the
        barycentric correction, and give a signal at one year.
        """
        return 40 * self.line_width

    @property
    def converged(self) -> float:
        """In m/s: a shift that moves by less leaves the continuum and the outliers as they are."""
        return max(30.0, 0.01 * self.line_width)

    @property
    def is_broad(self) -> bool:
        """Whether rotation, or a low resolution, has set the lines' shape."""
        return self.line_width > _BROAD

    def is_short(self, order_length: float) -> bool:
        """Tell whether an order of this length in m/s is so short that its continuum takes from a shift."""
        return not self.is_broad and order_length * _BROAD < _CLOSEST_KNOTS * self.line_width

    @property
    def dwarfs_foreign_lines(self) -> bool:
        """Whether a telluric or interstellar line can be told from the star's by its width alone."""
        return self.line_width > 5 * FOREIGN_WIDTH
