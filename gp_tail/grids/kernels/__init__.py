"""The calibrated estimate of a plain series, as loops that Numba compiles.

A grid would otherwise spend its time in NumPy's overhead. Formulas are `shared` with `tail`, whose
own functions are compiled. Only the passes over a whole series have twins here, since loops suit
Numba and arrays suit NumPy. They give up on whatever is unusual, and never word a warning.
tests/grids/test_quadrature.py holds the twins together.
"""
