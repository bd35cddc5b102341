"""The regression as a step of its own, for one spectrum and a given template."""

from bayeshgrv._core.errors import InputError
from bayeshgrv.hgrv.estimators import estimator_named
from bayeshgrv.hgrv.lines import Lines
from bayeshgrv.hgrv.regression import Regression, estimate_alone
from bayeshgrv.hgrv.template import Template
from bayeshgrv.spectra import Selection, Spectrum, select_pixels


def estimate_velocity(
    spectrum: Spectrum,
    template: Template,
    lines: Lines | None = None,
    *,
    design: str = "hermite",
    tellurics: bool = True,
) -> tuple[float, float]:
    """Return one spectrum's velocity relative to a template, and its error, in m/s.

    For a series use `measure`, which also learns the lines' weights and offsets from all epochs. Here the
    template's own noise counts in the error.

    Args:
        spectrum: With the same orders as the template.
        template: From `build_template`.
        lines: By default those of `fit_lines`.
        design: As in `measure`.
        tellurics: Leave out the lines that tellurics touch.

    Returns:
        The velocity and its one-sigma error, in m/s.

    Example:
        >>> import bayeshgrv as bh
        >>> times, shifts = [2460000.5, 2460001.5, 2460002.5, 2460003.5], [-30, -10, 10, 30]
        >>> spectra = list(bh.simulate.observe(bh.simulate.Star.random(), times, shifts))
        >>> velocity, error = bh.hgrv.estimate_velocity(spectra[3], bh.hgrv.build_template(spectra))
        >>> round(velocity, -1)
        30.0
    """
    estimator_type = estimator_named(design)
    if len(spectrum.flux) != template.grid.order_count:
        raise InputError(
            f"The spectrum has {len(spectrum.flux)} orders, the template {template.grid.order_count}."
        )
    regression = Regression(
        template, estimator_type.fit_lines(template) if lines is None else lines, estimator_type
    )
    try:
        sums = regression.reduce(select_pixels(spectrum, Selection(tellurics=tellurics)))
    except InputError as error:
        raise InputError(f"{spectrum.file or 'The spectrum'} cannot be measured: {error}.") from None
    velocity = estimate_alone(regression, sums)
    return velocity.rv, velocity.error
