"""The calibrated estimate of a plain series again, as loops that Numba compiles.

A grid would otherwise spend its time in NumPy's overhead. These are twins of the modules in
`tail`, whose constants they read. They give up on whatever is unusual, and never word a
warning. tests/grids/test_quadrature.py holds the twins together.
"""
