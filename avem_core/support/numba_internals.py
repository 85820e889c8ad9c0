"""Every reach into numba's internals. Each does nothing if the internal is gone."""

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


def distrust_cache(dispatcher: Any) -> None:
    """A kernel whose file is damaged is compiled again, and one that cannot be saved is used all the same."""

    def load(usual: Any, *arguments: Any) -> Any:
        with suppress(Exception):  # a damaged pickle fails in many ways
            return usual(*arguments)

    def save(store: Any, usual: Any, *arguments: Any) -> None:
        with suppress(OSError):
            try:
                usual(*arguments)
            except OSError:
                raise
            except Exception:  # the index is damaged
                store.flush()
                usual(*arguments)

    with suppress(AttributeError):
        store = dispatcher._cache
        store.load_overload = partial(load, store.load_overload)
        store.save_overload = partial(save, store, store.save_overload)
