"""Figures from tables and arrays, each drawn on the axes it is given."""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
