"""kima's posterior over 0 to 5 planets: python _kima_fit.py TABLE FOLDER STEPS SEED. It writes kima.json."""

import json
import os
import sys
import time
from pathlib import Path

import kima
import numpy as np
from kima import distributions

table, folder, steps, seed = Path(sys.argv[1]).resolve(), Path(sys.argv[2]), *map(int, sys.argv[3:5])
os.chdir(folder)

# The priors are those of beside_kima.py. Kumaraswamy(1, 3) is the same distribution as Beta(1, 3).
model = kima.RVmodel(fix=False, npmax=5, data=kima.RVData(str(table), skip=1))
model.Cprior = distributions.Uniform(-100, 100)
model.Jprior = distributions.ModifiedLogUniform(1, 99)
model.conditional.Pprior = distributions.LogUniform(1.25, 10_000)
model.conditional.Kprior = distributions.ModifiedLogUniform(1, 999)
model.conditional.eprior = distributions.Kumaraswamy(1, 3)

start = time.perf_counter()
kima.run(
    model,
    steps=steps,
    num_threads=2,
    num_particles=2,
    new_level_interval=20_000,
    save_interval=1000,
    seed=seed,
)
sampling_s = time.perf_counter() - start
result = kima.load_results(model, verbose=False)
counts = np.bincount(result.Np.astype(int), minlength=6)
Path("kima.json").write_text(
    json.dumps(
        {
            "count_probability": (counts / counts.sum()).tolist(),
            "effective_draws": float(result.ESS),
            "log_evidence": float(result.evidence),
            "sampling_s": sampling_s,
        }
    )
)
