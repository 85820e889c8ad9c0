"""One run of the adaptive virtual element method, as a user meets it.

The public names are those of __init__.pyi; docs/reference/python.md describes them. Every module is internal.
A name is imported when it is first used, since numba, pandas and matplotlib each cost more than a paper-size solve.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
