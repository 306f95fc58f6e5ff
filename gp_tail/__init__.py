"""How bad a rare event can get, with intervals that allow for clustered extremes."""

import lazy_loader

__version__ = "0.4.0"

# Each name in __init__.pyi loads on first use, since PyMC, SciPy and pandas take seconds.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
