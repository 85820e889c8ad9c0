"""Every reach into numba's internals. Each only saves time, and does nothing if the internal is gone."""

from contextlib import suppress
from functools import partial
from typing import Any


def lean_options(from_python: bool) -> dict[str, Any]:
    """No reference counts, which kernels do not need, and no wrappers that nothing calls."""
    wanted = {"_nrt": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": not from_python}
    with suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        return {name: value for name, value in wanted.items() if hasattr(CPUTargetOptions, name)}
    return {}


def ignore_literals(dispatcher: Any) -> Any:
    """numba would compile a function again for each constant that a kernel calls it with."""
    with suppress(AttributeError, ImportError):
        from numba.core.types import unliteral

        usual = dispatcher.get_call_template
        dispatcher.get_call_template = lambda types, keywords: usual(tuple(map(unliteral, types)), keywords)
    return dispatcher


def load_without_compiler(dispatcher: Any) -> None:
    """Before it loads a cached kernel, numba imports its whole compiler: half a second."""

    def load(store: Any, usual: Any, *arguments: Any) -> Any:
        try:
            return store._load_overload(*arguments)
        except Exception:
            return usual(*arguments)

    with suppress(AttributeError):
        store = dispatcher._cache
        store.load_overload = partial(load, store, store.load_overload)
