"""LAPACK's single-precision Cholesky factorisation, which threads can run side by side.

NumPy's works in double precision, and SciPy's Python wrapper holds the GIL.
"""

import ctypes

import numpy as np
from numba.extending import get_cython_function_address

from engine.support.arrays import Array

_POINTER = ctypes.POINTER(ctypes.c_int)
_spotrf = ctypes.CFUNCTYPE(None, ctypes.c_char_p, _POINTER, ctypes.c_void_p, _POINTER, _POINTER)(
    get_cython_function_address("scipy.linalg.cython_lapack", "spotrf")
)


def single_factor(matrix: Array) -> tuple[Array, bool] | None:
    """For `cho_solve`, from a symmetric matrix that it may overwrite; None unless positive definite."""
    matrix = np.ascontiguousarray(matrix, np.float32)
    size, problem = ctypes.c_int(len(matrix)), ctypes.c_int()
    _spotrf(b"L", size, matrix.ctypes.data, size, problem)
    return None if problem.value else (matrix.T, True)
