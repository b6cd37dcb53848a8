"""Python's performance counter, for compiled code that does not hold the GIL."""

import ctypes
from typing import Any

import numba
import numpy as np


def _counter() -> Any:
    def without_the_gil(name: str, *types: Any) -> Any:
        address = ctypes.cast(getattr(ctypes.pythonapi, name), ctypes.c_void_p).value
        return ctypes.CFUNCTYPE(*types)(address or 0)

    if not hasattr(ctypes.pythonapi, "PyTime_PerfCounterRaw"):  # Before Python 3.13.
        read = without_the_gil("_PyTime_GetPerfCounter", ctypes.c_int64)
        return lambda scratch: read()
    write = without_the_gil("PyTime_PerfCounterRaw", ctypes.c_int, ctypes.c_void_p)

    def counted(scratch: np.ndarray) -> int:
        write(scratch.ctypes)
        return scratch[0]

    return counted


# It takes room for one int64. Its address is this process's, so no cached kernel may call it.
nanoseconds = numba.njit(_counter())
