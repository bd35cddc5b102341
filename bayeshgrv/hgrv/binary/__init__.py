"""Double-lined binaries: both stars' spectra and shifts, so that each can be measured without the other.

The two are first told apart by cross-correlation in a few stretches, and then disentangled in all. No orbit
is assumed.
"""

from bayeshgrv.hgrv.binary._correlating import off_line
from bayeshgrv.hgrv.binary._first_shifts import straight_line
from bayeshgrv.hgrv.binary._learning import learn_pair
from bayeshgrv.hgrv.binary._pair import StellarPair
from bayeshgrv.hgrv.binary._separating import PairShifts, WithoutCompanion, shifts_of_pair
