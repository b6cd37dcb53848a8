"""Compiling kernels: a disk cache that is never stale, and off the search's clock."""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, NoReturn

import numba
import numpy as np
from numba.core import event

from stochsched.errors import UnsupportedError
from stochsched.jit.ahead import await_helper
from stochsched.jit.numba_internals import lock_cache, pipeline, widen_arguments
from stochsched.stopping import clock


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It releases the GIL and may not allocate.

    Without allocation there is no reference counting, which would cost more than the arithmetic
    each time a tuple of arrays is handed on. Kernels check no index.
    """
    return _compiled(function, pipeline("long loops"))


def search_kernel(function: Callable[..., Any]) -> Any:
    """A kernel whose loops are over vectors, or else over a few jobs or words.

    Unrolling and vectorising those would only make it larger and slower, and slow to compile.
    """
    return _compiled(function, pipeline("short loops"))


def callback(function: Callable[..., Any]) -> Any:
    """A kernel of one struct that returns nothing, and that any compiled code can `call`."""
    return _compiled(function, pipeline("long loops") | {"no_cfunc_wrapper": False})


def _compiled(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    if numba.config.DISABLE_JIT:
        return _Uncompiled()
    # numba names a cache file after the function, and notices neither an edit of a callee in
    # another file nor NUMBA_BOUNDSCHECK. So the name carries both.
    function.__qualname__ += "_" + fingerprint(function.__module__)
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    compiled = numba.njit(_nrt=False, **options)(function)
    widen_arguments(compiled)
    with suppress(RuntimeError):  # No folder is writable: compile on every run.
        compiled.enable_caching()
        lock_cache(compiled, partial(await_helper, compiled))
    return compiled


class _Uncompiled:
    """Vector instructions have no Python form, so kernels cannot run without the compiler."""

    def __call__(self, *_: Any) -> NoReturn:
        raise UnsupportedError("stochsched needs numba's compiler. Unset NUMBA_DISABLE_JIT.")

    compile = __call__


def step(function: Callable[..., Any]) -> Any:
    """Compile a small function that only kernels call, and that is inlined into them."""
    return routine(function, forceinline=True)


def routine(function: Callable[..., Any], **options: bool) -> Any:
    """Like `step`, for a function that is too large to be inlined at each call."""
    unwrapped = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    options = {**unwrapped, **options, **pipeline("linking")}
    compiled = numba.njit(_nrt=False, error_model="numpy", **options)(function)
    widen_arguments(compiled)
    return compiled


@cache
def fingerprint(module: str) -> str:
    """A hash of all that a module's kernels can be made of, however it was imported."""
    reached, digest = [module], hashlib.sha256(str(bool(numba.config.BOUNDSCHECK)).encode())
    for name in reached:
        digest.update(_source(name))
        for key, value in list(vars(sys.modules[name]).items()):
            if isinstance(value, int | float | np.generic | np.dtype | tuple):
                digest.update(f"{key}={_constant(value)}".encode())
            elif (home := _home(value)) and home not in reached:
                reached.append(home)
    return digest.hexdigest()[:10]


def _constant(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_constant, value))
    return repr(value) if isinstance(value, int | float | np.generic | np.dtype) else ""


def _home(value: Any) -> str | None:
    """The module of ours that a kernel reaches through this name, if it can use the name at all."""
    if inspect.ismodule(value):
        home = value.__name__
    elif type(value).__module__.startswith("numba."):
        home = getattr(getattr(value, "__wrapped__", value), "__module__", "")
    else:
        return None
    return home if home.partition(".")[0] == __name__.partition(".")[0] else None


@cache
def _source(module: str) -> bytes:
    file = getattr(sys.modules[module], "__file__", None)
    return Path(file).read_bytes() if file else b""


class _StoppingTheClock(event.Listener):
    """Follows numba's compiler lock, which is held while a kernel is loaded or compiled."""

    def on_start(self, _: Any) -> None:
        clock.pause()

    def on_end(self, _: Any) -> None:
        clock.resume()


event.register("numba:compiler_lock", _StoppingTheClock())


@contextmanager
def announcing_compilation(announce: Callable[[str], None]) -> Iterator[None]:
    """Call `announce` with the name of each kernel that has to be compiled, rather than loaded."""

    class Announcer(event.Listener):
        depth = 0

        def on_start(self, started: Any) -> None:
            self.depth += 1
            # A user's compiled rule is no kernel, and is compiled in each run.
            if self.depth == 1 and started.data["dispatcher"].targetoptions.get("nogil"):
                function = started.data["dispatcher"].py_func
                announce(f"{function.__module__.partition('.')[2]}.{function.__name__}")

        def on_end(self, _: Any) -> None:
            self.depth -= 1

    with event.install_listener("numba:compile", Announcer()):
        yield
