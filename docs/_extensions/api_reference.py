"""Write a page for each public package, with the docstring of every name in its `__all__`."""

import importlib
import inspect
import re
from functools import cache
from pathlib import Path

PACKAGES = {
    "bayeshgrv": "The main steps",
    "bayeshgrv.spectra": "Reading and preparing spectra",
    "bayeshgrv.hgrv": "The Hermite-Gaussian method, step by step",
    "bayeshgrv.orbits": "Keplerian orbits",
    "bayeshgrv.detection": "Signals, limits and completeness",
    "bayeshgrv.inference": "Diagnostics and occurrence rates",
    "bayeshgrv.simulate": "Simulated stars and spectrographs",
    "bayeshgrv.report": "Figures and reports",
    "bayeshgrv.velocities": "Velocity tables",
    "bayeshgrv.surveys": "Surveys",
    "bayeshgrv.cli": "The command line",
}
# Users get these from a function and never make them, so their constructors are not shown.
_RESULTS = re.compile(
    "BlindPosterior|OrbitFit|Posterior|Results|Survey|Spectra|Measurement|Template|Search|Signal|Limits|"
    "Completeness|Occurrence|Diagnostics"
)
# Sphinx leaves out what a class inherits from these.
_FOREIGN_BASES = "object, Sequence, BaseException, Exception, ValueError"


def _public(package):
    module = importlib.import_module(package)
    return {name: getattr(module, name) for name in module.__all__}


@cache
def _homes():
    """Return where each function and class is described: in the first package that offers it."""
    found = {}
    for package in PACKAGES:
        for name, value in _public(package).items():
            if callable(value):
                found.setdefault(value, f"{package}.{name}")
    return found


def page(package):
    """Return one package's page: its functions, its classes, and the names that it shares with others."""
    title = f"{package}: {PACKAGES[package]}"
    home_of = _homes()
    functions, classes, others = [], [], []
    for name, value in _public(package).items():
        if inspect.ismodule(value):
            others.append(f":py:mod:`{value.__name__}`")
        elif not callable(value):
            others.append(f"``{name}``")
        elif home_of[value] != f"{package}.{name}":
            others.append(f":py:obj:`~{home_of[value]}`")
        elif inspect.isclass(value):
            members = f"   :members:\n   :inherited-members: {_FOREIGN_BASES}\n"
            classes.append(f".. autoclass:: {package}.{name}\n{members}")
        else:
            functions.append(f".. autofunction:: {package}.{name}\n")
    lines = [title, "=" * len(title), "", f".. py:module:: {package}", ""]
    if others:
        lines.append(f"This package also offers {', '.join(others)}.\n")
    for heading, entries in (("Functions", functions), ("Classes", classes)):
        lines += [heading, "-" * len(heading), "", *entries] if entries else []
    return "\n".join(lines)


def _write(sphinx):
    folder = Path(sphinx.srcdir, "generated")
    folder.mkdir(exist_ok=True)
    for package in PACKAGES:
        (folder / f"{package}.rst").write_text(page(package), encoding="utf-8")


def _tidy_signature(sphinx, kind, name, value, options, signature, returned):
    if kind == "class" and _RESULTS.fullmatch(value.__name__):
        return "", None
    return signature and re.sub(r"<function (\w+)>", r"\1", signature).replace("<factory>", "{}"), None


def _link_result(sphinx, kind, name, value, options, lines):
    """Name the class of a function's result, if it is one of ours."""
    home = kind == "function" and _homes().get(inspect.signature(value).return_annotation)
    if home:
        start = next(index for index, line in enumerate(lines) if line.startswith(":returns:"))
        lines.insert(lines.index("", start), f":rtype: :py:class:`~{home}`")


def _drop_types(sphinx, kind, name, value, options, lines):
    """Leave out the attributes' annotations, which would name private modules."""
    lines[:] = [line for line in lines if not line.startswith(":vartype ")]


def setup(sphinx):
    sphinx.connect("builder-inited", _write)
    sphinx.connect("autodoc-process-signature", _tidy_signature)
    sphinx.connect("autodoc-process-docstring", _link_result)
    sphinx.connect("autodoc-process-docstring", _drop_types)
