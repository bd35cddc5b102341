"""Posteriors from published velocity tables, whose answers are known."""

import time
from dataclasses import replace
from pathlib import Path

import bayeshgrv as bh
from bayeshgrv import ModelSpec, Planet, Prior
from benchmarks._common import data_folder, options, show

MODELS = Path(__file__).parent.parent / "models"
_SHOWN = ("period", "k", "eccentricity", "omega", "jitter", "gp_period")


def cases():
    """Return each case's table, the options for reading it, and its model."""
    periods = [Planet(period=Prior("normal", period, 0.001)) for period in (20.885, 42.363)]
    active, k2 = bh.read_model(MODELS / "active_star.toml"), {"time_offset": 2454833}
    return {
        "51 Peg, 47 published": (
            "../51peg_expres/reference/published_47.csv",
            {},
            ModelSpec(split="2019-08-01"),
        ),
        "51 Peg, six instruments": ("Birkby2017_table1.txt", {}, ModelSpec()),
        "HD 20868": ("HD20868_Moutou2009.txt", {}, ModelSpec(eccentric=True)),
        "HD 164922": ("164922_fixed.txt", {}, ModelSpec(planets=2, eccentric=True)),
        "K2-24, periods": ("epic203771098.csv", k2, ModelSpec(planets=periods)),
        "K2-24, transits and trend": ("epic203771098.csv", k2, bh.read_model(MODELS / "two_planets.toml")),
        "CoRoT-7": ("corot7.txt", {}, active),
        "CoRoT-7 without the GP": ("corot7.txt", {}, replace(active, gp=None)),
    }


def main():
    chosen, fits = options(__doc__, only=""), {}
    for name, (file, reading, spec) in cases().items():
        if chosen.only in name:
            start = time.perf_counter()
            fit = fits[name] = bh.sample(
                bh.read_velocities(data_folder() / "rv_tables" / file, **reading), spec, seed=chosen.seed
            )
            rows = fit.to_pandas().query("parameter in @_SHOWN and sd > 0")
            show(f"{name} ({time.perf_counter() - start:.0f} s). {fit.diagnostics.verdict}", rows, 7)
    if "CoRoT-7" in fits:
        show(
            "CoRoT-7",
            bh.compare_models({name: fits[name] for name in fits if "CoRoT" in name}).reset_index(),
            1,
        )


if __name__ == "__main__":
    main()
