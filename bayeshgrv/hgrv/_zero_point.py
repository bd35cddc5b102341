"""The options of `measure` that set the zero point of the velocities, and so are saved with a template."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from bayeshgrv._core.errors import listing
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.units import as_float
from bayeshgrv.hgrv.estimators import estimator_named
from bayeshgrv.spectra import Selection, make_selection


@dataclass(frozen=True)
class ZeroPoint:
    """The fields, and their defaults, are the arguments of `measure`. Ranges are in Ångström."""

    design: str = "hermite"
    secular_acceleration: float = 0.0
    wavelength_range: tuple[float, float] | None = None
    tellurics: bool = True
    mask: tuple[tuple[float, float], ...] | None = None
    stitch: bool = False

    @classmethod
    def among(cls, options: Mapping[str, Any]) -> "ZeroPoint":
        """Take the fields from a file's record of the options."""
        names = [field.name for field in fields(cls)]
        return cls(**{name: options[name] for name in names if name in options}).checked()

    def checked(self) -> "ZeroPoint":
        """Refuse what cannot be, and turn quantities and files into plain numbers."""
        chosen = self.selection()
        return ZeroPoint(
            design=estimator_named(self.design).name,
            secular_acceleration=as_float(self.secular_acceleration, "m/(s yr)", "secular_acceleration"),
            wavelength_range=chosen.wavelength_range,
            tellurics=bool(self.tellurics),
            mask=None if chosen.mask is None else tuple(map(tuple, chosen.mask.tolist())),
            stitch=bool(self.stitch),
        )

    def selection(self) -> Selection:
        """Return the choice of pixels."""
        return make_selection(self.wavelength_range, self.tellurics, self.mask, self.stitch)

    def following(self, template: "ZeroPoint", messages: Messages) -> "ZeroPoint":
        """Give each option that is left at its default the template's value, and warn of any that differs."""
        inherited = {}
        for field in fields(self):
            given, saved = getattr(self, field.name), getattr(template, field.name)
            if given != saved and given == field.default:
                inherited[field.name] = saved
                messages.note(
                    "template-settings", f"Taken from the template: {_in_words(field.name, saved)}."
                )
            elif given != saved:
                messages.warn(
                    "template-settings-differ",
                    f"The template was made with {_in_words(field.name, saved)}, and these velocities with "
                    f"{_in_words(field.name, given)}. So they have another zero point: fit them with their "
                    "own offset, or measure all the spectra together.",
                )
        return replace(self, **inherited)


def _in_words(name: str, value: Any) -> str:
    if name == "mask":
        return f"a mask of {listing(f'{low:g}-{high:g} Å' for low, high in value or ())}"
    return f"{name} = {value}"
