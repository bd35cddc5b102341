"""What was released keeps working. Each .jsonl file is the output of describe.py at one release."""

import json
from pathlib import Path

import pytest

from tests.interface import describe

RELEASES = sorted(Path(__file__).parent.glob("*.jsonl"))
# Defaults that differ on purpose. The demo's seed only picks a simulation, and is 0 like every other seed.
# The estimator is chosen from the star's lines, and a secular acceleration that the headers give is removed:
# both correct the velocities, and the earlier values can still be given.
_OF_MEASURE = {"design": "auto", "secular_acceleration": None}
NEW_DEFAULTS = {"demo --seed": "0"} | {
    f"{command} --{name.replace('_', '-')}": str(default)
    for command in ("measure", "run")
    for name, default in _OF_MEASURE.items()
}


def breaks(released, present):
    """List the ways in which a program written against `released` would fail."""
    faults = []
    for name, then in released.items():
        if name not in present:
            faults.append(f"{name} is gone")
        elif then is not None and "defaults" in then:
            faults += [f"{name}: {fault}" for fault in _broken_calls(then, present[name])]
        elif then is not None and present[name] not in (then, then | {"repeats": True}):
            faults.append(f"{name} has changed")
    return faults


def _broken_calls(then, now):
    if now["positional"][: len(then["positional"])] != then["positional"]:
        yield "the order has changed"
    for argument, default in then["defaults"].items():
        if argument not in now["defaults"]:
            yield f"{argument} is gone"
        elif default not in (describe.REQUIRED, now["defaults"][argument]):
            yield f"{argument} has another default"
    for argument, default in now["defaults"].items():
        if argument not in then["defaults"] and default == describe.REQUIRED:
            yield f"{argument} is new and required"


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_released_name_argument_and_flag_is_still_there(release):
    released = dict(json.loads(line) for line in release.read_text().splitlines())
    assert {"bayeshgrv.orbits.Search", "fit --period"} <= set(released)
    released |= {flag: released[flag] | {"default": default} for flag, default in NEW_DEFAULTS.items()}
    for function in ("bayeshgrv.measure", "bayeshgrv.hgrv.measure"):
        released[function]["defaults"] |= {name: repr(default) for name, default in _OF_MEASURE.items()}
    assert breaks(released, describe.names() | describe.flags()) == []


@pytest.mark.parametrize(
    ("later", "fault"),
    [
        (lambda a, b=1, *, c=2, d=3: None, None),
        (lambda b, a, *, c=2: None, "the order has changed"),
        (lambda a, b=1: None, "c is gone"),
        (lambda a, b=5, *, c=2: None, "b has another default"),
        (lambda a, b=1, *, c=2, d: None, "d is new and required"),
    ],
)
def test_the_check_tells_a_break_from_an_addition(later, fault):
    released = {"f": describe.arguments(lambda a, b=1, *, c=2: None)}
    assert breaks(released, {"f": describe.arguments(later)})[:1] == ([f"f: {fault}"] if fault else [])
