"""Sample a planet's orbit from spectra. Give your own files, or nothing for simulated ones."""

import sys

import bayeshgrv as bh

if sys.argv[1:]:
    spectra = bh.read_spectra(sys.argv[1:])
else:
    time = bh.simulate.published_51peg().time
    truth = bh.orbits.keplerian(time, period=4.2308, k=56.5, t_conj=time[0])
    spectra = bh.simulate.observe(bh.simulate.Star.random(), time, truth)

velocities = bh.measure(spectra)
posterior = bh.sample(velocities, bh.ModelSpec(stellar_mass=1.0, stellar_mass_error=0.05))
print(velocities, posterior, sep="\n")
bh.report.plot_phase(posterior).savefig("orbit.png")
