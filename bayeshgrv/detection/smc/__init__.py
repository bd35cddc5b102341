"""The sampler of the posterior over the number of planets. docs/detection.md describes the method."""
