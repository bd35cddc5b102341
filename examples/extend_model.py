"""Add a term of your own to the model and sample it with PyMC, for the published velocities of 51 Peg.

The term asks whether the velocities depend on the S/N, as they would if the detector lost charge in readout.
"""

import numpy as np
import pymc as pm

import bayeshgrv as bh

velocities = bh.simulate.published_51peg().usable()
snr = velocities.columns["snr"]
faintness = np.nan_to_num(np.log(np.nanmedian(snr) / snr))  # An epoch of unknown S/N counts as typical.

# With marginalise=False each epoch's true velocity is the variable `rv`, which your terms may use too.
# A nightly jitter would tie them together, which `pm.sample` takes several times longer over.
spec = bh.ModelSpec(split="2019-08-01", nightly_jitter=False)
model = bh.build_model(velocities, spec, marginalise=False)
with model:
    snr_effect = pm.Normal("snr_effect", mu=0, sigma=10)  # In m/s per e-fold of S/N.
print(model.str_repr())

# `pm.do` returns a copy in which the mean velocity has the new term.
extended = pm.do(model, {"rv_model": model["rv_model"] + snr_effect * faintness})
with extended:
    pm.Deterministic("rv_less_model", extended["rv"] - extended["rv_model"], dims="epoch")
    trace = pm.sample(draws=500, tune=500, chains=4, cores=1, target_accept=0.9, random_seed=0)

for name, unit in (("k", "m/s"), ("snr_effect", "m/s per e-fold")):
    draws = trace["posterior"][name].values
    print(f"{name} = {draws.mean():.2f} ± {draws.std():.2f} {unit}")
