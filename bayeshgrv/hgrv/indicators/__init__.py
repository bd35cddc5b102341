"""Activity indicators from the lines themselves.

Each epoch has a velocity and five line-shape terms for each of three depths of line. All are taken once the
epoch's own shift is undone, so a planet does not move them. They are reduced to a few combinations.
"""

from bayeshgrv.hgrv.indicators._reducing import LineIndicators, indicator_values, learn_indicators
