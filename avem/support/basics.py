"""The core's public names that need no solver."""

from avem_core import InputError, Stopped, __version__

__all__ = ["InputError", "Stopped", "__version__"]
