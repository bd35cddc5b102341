"""The sampler of the blind posterior. docs/detection.md describes the method."""
