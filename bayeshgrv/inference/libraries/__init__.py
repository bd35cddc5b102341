"""What differs between the supported versions of PyMC, PyTensor and ArviZ."""
