"""A released name of `avem.cli`, which the `avem` command of an earlier editable install imports."""

from importlib import import_module

main = import_module("avem.cli").main
