"""The options of `measure` that set the zero point of the velocities, and so are saved with a template."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from bayeshgrv._core.errors import InputError, listing
from bayeshgrv._core.messages import Messages
from bayeshgrv._core.units import as_float
from bayeshgrv.hgrv.estimators import AUTO, estimator_named
from bayeshgrv.spectra import Selection, make_selection

# Under a template, these values count as defaults too, as programs were written when they were.
_EARLIER_DEFAULTS = {"design": "hermite", "secular_acceleration": 0.0}


@dataclass(frozen=True)
class ZeroPoint:
    """The fields, and their defaults, are the arguments of `measure`. Ranges are in Ångström.

    In one that is saved, the first two and `learn_tellurics` are as they were resolved.
    """

    design: str = AUTO
    secular_acceleration: float | None = None
    wavelength_range: tuple[float, float] | None = None
    tellurics: bool = True
    mask: tuple[tuple[float, float], ...] | None = None
    stitch: bool = False
    learn_tellurics: bool = True
    components: int = 1

    @classmethod
    def among(cls, options: Mapping[str, Any]) -> "ZeroPoint":
        """Take the fields from a file's record of the options."""
        names = [field.name for field in fields(cls)]
        given = {name: options[name] for name in names if options.get(name) is not None}
        if_unrecorded: dict[str, Any] = _EARLIER_DEFAULTS | {"learn_tellurics": False}
        return cls(**if_unrecorded | given).checked()

    def checked(self) -> "ZeroPoint":
        """Refuse what cannot be, and turn quantities and files into plain numbers."""
        chosen, rate = self.selection(), self.secular_acceleration
        estimator_named(self.design)
        if self.components not in (1, 2):
            raise InputError(f"components is 1, or 2 for a double-lined binary, and not {self.components!r}.")
        return ZeroPoint(
            design=self.design,
            secular_acceleration=None if rate is None else as_float(rate, "m/(s yr)", "secular_acceleration"),
            wavelength_range=chosen.wavelength_range,
            tellurics=bool(self.tellurics),
            mask=None if chosen.mask is None else tuple(map(tuple, chosen.mask.tolist())),
            stitch=bool(self.stitch),
            learn_tellurics=bool(self.learn_tellurics),
            components=int(self.components),
        )

    def selection(self) -> Selection:
        """Return the choice of pixels."""
        return make_selection(self.wavelength_range, self.tellurics, self.mask, self.stitch)

    def following(self, template: "ZeroPoint", messages: Messages) -> "ZeroPoint":
        """Give each option that is left at its default the template's value, and warn of any that differs."""
        inherited = {}
        for field in fields(self):
            given, saved = getattr(self, field.name), getattr(template, field.name)
            defaults = (field.default, _EARLIER_DEFAULTS.get(field.name, field.default))
            if given != saved and given in defaults:
                inherited[field.name] = saved
                if saved not in defaults and field.name != "learn_tellurics":  # That has its own note.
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
