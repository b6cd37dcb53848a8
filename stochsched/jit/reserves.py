"""Large workspaces of which a search may use little."""

import math
import mmap
from contextlib import suppress
from typing import Any

import numpy as np

_PRIVATE = {"flags": mmap.MAP_PRIVATE} if hasattr(mmap, "MAP_PRIVATE") else {}


def reserve(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Zeros, aligned to a page, that cost neither time nor memory until they are used.

    `np.zeros` is like that only on fresh memory. Once many threads have freed their workspaces, it
    is given theirs and clears it, which can take seconds that no time limit cuts short.
    """
    count = math.prod(shape)
    try:
        pages = mmap.mmap(-1, max(1, count * np.dtype(dtype).itemsize), **_PRIVATE)
    except OSError as error:
        raise MemoryError from error
    with suppress(AttributeError, OSError):
        pages.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(pages, dtype, count).reshape(shape)
