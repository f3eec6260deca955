"""Define how numerical loops are compiled."""

import importlib
import inspect
from collections.abc import Callable
from threading import Lock
from typing import Any, TypeVar, cast

import numba

from engine.support.library_caches import ensure_library_caches

Function = TypeVar("Function", bound=Callable[..., object])

ensure_library_caches()
numba.core.config.reload_config()

_jit: Any = numba.jit
_IMPORTING = Lock()


def _cached_jit(*signature: Any, **options: Any) -> Callable[[Function], Function]:
    def compile_once(function: Function) -> Function:
        try:
            return cast(Function, _jit(*signature, **options | {"cache": True})(function))
        except RuntimeError:  # numba has nowhere to write, so each process compiles for itself
            return cast(Function, _jit(*signature, **options)(function))

    return compile_once


def kernel(function: Function) -> Function:
    """Compile a function with numba: cached on disk if possible, and free of the GIL for threads.

    Sums may be reordered, which lets loops use vector instructions. NaN keeps its meaning.
    """
    fastmath = {"reassoc", "contract", "nsz"}
    return _cached_jit(nopython=True, nogil=True, error_model="numpy", fastmath=fastmath)(function)


def import_with_cache(library: str) -> None:
    """Import a library that compiles its loops as it loads, so that later processes reuse them."""

    def jit(*signature: Any, **options: Any) -> Any:
        is_bare_decorator = any(map(inspect.isfunction, signature))
        return (_jit if is_bare_decorator else _cached_jit)(*signature, **options)

    with _IMPORTING:
        numba.jit = jit
        try:
            importlib.import_module(library)
        finally:
            numba.jit = _jit
