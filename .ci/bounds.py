"""Fail unless the dependencies are installed at their lower bounds.

The bounds that hold for every Python are checked on the oldest, since newer libraries force later versions.
"""

import sys
from importlib.metadata import requires, version

from packaging.requirements import Requirement
from packaging.version import Version

is_oldest_python = sys.version_info < (3, 12)
untried = []
for requirement in map(Requirement, requires("bayeshgrv")):
    applies = requirement.marker.evaluate({"extra": "dask"}) if requirement.marker else is_oldest_python
    if applies:
        (bound,) = (clause.version for clause in requirement.specifier if clause.operator == ">=")
        if Version(version(requirement.name)) != Version(bound):
            untried.append(f"{requirement.name} is {version(requirement.name)}, but its bound is {bound}.")
sys.exit("\n".join(untried) or None)
