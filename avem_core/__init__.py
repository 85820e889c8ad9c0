"""The adaptive virtual element method for variable data: arrays and functions in, arrays out.

The public names are those of __init__.pyi; docs/guides/tour.md describes them. Every module is internal.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
