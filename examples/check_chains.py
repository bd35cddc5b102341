"""Check the chains with ArviZ, for the published velocities of 51 Peg."""

import arviz as az

import bayeshgrv as bh

posterior = bh.sample(bh.simulate.published_51peg(), bh.ModelSpec(split="2019-08-01"))
print(posterior.diagnostics.verdict)

print(az.summary(posterior.trace, var_names=["period", "k", "offset", "jitter"], round_to=5))
print(az.loo(posterior.trace))
bh.report.plot_ranks(posterior).savefig("ranks.png")
