"""How numerical loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Cached on disk, and free of the GIL so that threads spread it over cores.

    Sums may be reordered, which lets loops use vector instructions; missing values keep their meaning.
    """
    options: dict[str, Any] = {
        "cache": True,
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"reassoc", "contract", "nsz"},
    }
    return cast(Function, njit(**options)(function))
