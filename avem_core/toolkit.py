"""A released name of `avem.toolkit`, which the scripts in folders from an earlier `avem init` import."""

from importlib import import_module

_toolkit = import_module("avem.toolkit")
__getattr__, __dir__ = _toolkit.__getattr__, _toolkit.__dir__
