from . import (
    detection as detection,
    hgrv as hgrv,
    inference as inference,
    orbits as orbits,
    report as report,
    simulate as simulate,
    spectra as spectra,
    velocities as velocities,
)
from ._core.errors import InputError as InputError
from ._core.version import __version__ as __version__
from ._store import Results as Results, load as load, save as save
from .detection import (
    BlindPosterior as BlindPosterior,
    OrbitFit as OrbitFit,
    fit_orbit as fit_orbit,
    search_periods as search_periods,
    search_planets as search_planets,
)
from .hgrv import measure as measure
from .inference import (
    Posterior as Posterior,
    build_model as build_model,
    compare_models as compare_models,
    compare_orbits as compare_orbits,
    compare_velocities as compare_velocities,
    sample as sample,
)
from .model.model_file import read_model as read_model
from .model.priors.prior import Prior as Prior
from .model.spec import (
    Blind as Blind,
    GaussianProcess as GaussianProcess,
    ModelSpec as ModelSpec,
    Planet as Planet,
)
from .spectra import Spectrum as Spectrum, read_spectra as read_spectra
from .surveys import Survey as Survey, survey as survey
from .velocities import Velocities as Velocities, read_velocities as read_velocities
