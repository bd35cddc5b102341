"""Many stars in one run: their inputs, the workers, and the catalogue. Start at `_running.py`.

`__all__` is for users. The other names are for the command line, and may change.
"""

from bayeshgrv._store.surveys import Survey
from bayeshgrv.surveys._running import SPECTRUM_OPTIONS, survey
from bayeshgrv.surveys._scheduling import SEARCHING

__all__ = ["Survey", "survey"]
