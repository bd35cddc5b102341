"""A PyMC model's log density and gradient, without compiling the model.

Compiling a model takes half a minute, and sampling it a second. So its graph is written down as a *tape*: a
list of simple instructions on vectors. One kernel, which is compiled once for all models, runs the tape
forward for the log density and backward for the gradient, as in reverse-mode automatic differentiation.
"""
