"""Compute Cholesky factorisations in threads side by side; SciPy's Python wrapper would hold the GIL."""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.linalg import cho_solve

from engine.support.arrays import Array


def solve_by_cholesky(matrix: Array, right_side: Array) -> Array:
    """Solve a positive definite system in double precision."""
    upper = np.linalg.cholesky(matrix).T
    return cho_solve((upper, False), right_side, check_finite=False)


def single_precision_factor(matrix: Array) -> tuple[Array, bool] | None:
    """Return a symmetric matrix's factor for `cho_solve`, or None unless it is positive definite.

    The matrix may be overwritten. LAPACK is called directly, as NumPy always factors in double precision.
    """
    matrix = np.ascontiguousarray(matrix, np.float32)
    size = ctypes.c_int(len(matrix))
    status = ctypes.c_int()
    _lapack_spotrf()(b"L", size, matrix.ctypes.data, size, status)
    if status.value:
        return None
    return matrix.T, True


@cache
def _lapack_spotrf() -> Callable[..., None]:
    from numba.extending import get_cython_function_address  # Most users of LDA need not load numba.

    integer = ctypes.POINTER(ctypes.c_int)
    prototype = ctypes.CFUNCTYPE(None, ctypes.c_char_p, integer, ctypes.c_void_p, integer, integer)
    return prototype(get_cython_function_address("scipy.linalg.cython_lapack", "spotrf"))
