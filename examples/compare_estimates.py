"""Put least-squares results beside Bayesian ones, for the published velocities of 51 Peg."""

import bayeshgrv as bh

velocities = bh.simulate.published_51peg()
posterior = bh.sample(velocities, bh.ModelSpec(split="2019-08-01"))

print(bh.compare_orbits(posterior).to_string(index=False))
# Posterior velocities are pulled toward the orbit: look at them, but never fit them again.
by_epoch = bh.compare_velocities(velocities, posterior)
print(by_epoch[["bjd", "wls_rv_m_s", "posterior_rv_m_s", "shrinkage"]].head().to_string(index=False))
bh.report.plot_comparison(posterior).savefig("comparison.png")

one_offset = bh.sample(velocities)
print(
    bh.compare_models({"two offsets": posterior, "one offset": one_offset})[["elpd_loo", "elpd_diff", "bic"]]
)
