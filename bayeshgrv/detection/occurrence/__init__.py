"""The occurrence's bins and its result, which need no PyMC. `inference.occurrence` samples it."""
