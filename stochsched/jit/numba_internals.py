"""What we take from numba's private names. Where one is missing, numba does as it would anyway."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, Literal

# The lock is held for milliseconds, so whoever holds it for this long has been suspended.
LOCK_SECONDS = 2.0
_given_up: set[Path] = set()


def lock_cache(kernel: Any, before_load: Callable[[], None]) -> None:
    """Let one process at a time use a cache folder: two that write at once can mix up an index.

    Compiling itself needs no lock. A process that cannot get it does without the cache.
    """
    with suppress(AttributeError):
        files = kernel._cache._cache_file
        lock = Path(kernel._cache.cache_path, "kernels.lock")
        load, files.save = _locked(files.load, lock), _locked(files.save, lock)

        def load_when_ready(key: Any) -> Any:
            before_load()
            return load(key)

        files.load = load_when_ready


def is_missing_from_cache(kernel: Any) -> bool:
    """Whether the kernel has a cache on disk, and nothing in it yet."""
    with suppress(AttributeError):
        return not Path(kernel._cache._cache_file._index_path).exists()
    return False


def _locked(action: Callable[..., Any], lock: Path) -> Callable[..., Any]:
    def run(*arguments: Any) -> Any:
        from filelock import FileLock, Timeout

        held = FileLock(lock)
        try:
            held.acquire(timeout=0 if lock in _given_up else LOCK_SECONDS, poll_interval=0.005)
        except Timeout:
            _given_up.add(lock)
            return None
        except (OSError, NotImplementedError):
            pass  # Some file systems have no locks.
        try:
            return action(*arguments)
        finally:
            held.release()

    return run


def widen_arguments(function: Any) -> None:
    """Compile it once for all signed whole numbers, and not anew for each width and constant."""
    from numba import types

    def widened(kind: Any) -> Any:
        kind = types.unliteral(kind)
        return types.int64 if isinstance(kind, types.Integer) and kind.signed else kind

    with suppress(AttributeError):
        template = function.get_call_template
        function.get_call_template = lambda kinds, named: template([*map(widened, kinds)], named)


@cache
def pipeline(purpose: Literal["linking", "long loops", "short loops"]) -> dict[str, Any]:
    """The option that has a kernel optimised once, together with all that it calls.

    numba would optimise each function three times and assemble it, at every level of calls. That
    more than doubles the first run's wait. A function for `linking` gets no machine code at all.
    """
    try:
        from llvmlite import binding
        from numba.core.codegen import JITCodeLibrary
        from numba.core.compiler import Compiler
    except ImportError:
        return {}

    has_passes = hasattr(binding.ModulePassManager, "add_global_dead_code_eliminate_pass")

    class Library(JITCodeLibrary):
        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._codegen._data_layout

        def _optimize_final_module(self) -> None:
            module = getattr(self, "_final_module", None)
            if module and hasattr(self, "_shared_module"):
                if purpose == "linking":
                    self._shared_module = module.clone()
                    _relink(self._shared_module, "external", "linkonce_odr")
                    _relink(module, "external", "internal")
                _relink(module, "linkonce_odr", "internal")
            if module and has_passes:
                _optimise(module, self._codegen._tm, purpose)
            else:
                super()._optimize_final_module()

    class Pipeline(Compiler):
        def define_pipelines(self) -> Any:
            with suppress(AttributeError, TypeError):
                codegen = self.state.targetctx.codegen()
                library = Library(codegen, self.state.func_id.func_qualname)
                if purpose != "linking":
                    library.enable_object_caching()
                if codegen._tm and codegen._data_layout:
                    self.state.library = library
            return super().define_pipelines()

    return {"pipeline_class": Pipeline}


def _relink(module: Any, old: str, new: str) -> None:
    for function in module.functions:
        if not function.is_declaration and function.linkage.name == old:
            function.linkage = new


def _optimise(module: Any, machine: Any, purpose: str) -> None:
    from llvmlite import binding

    is_long = purpose == "long loops"
    tuning = binding.create_pipeline_tuning_options(3 if is_long else 2)
    tuning.loop_vectorization = tuning.loop_unrolling = is_long
    tuning.slp_vectorization = False
    builder = binding.create_pass_builder(machine, tuning)
    if purpose == "linking":
        passes = binding.create_new_module_pass_manager()
        passes.add_global_dead_code_eliminate_pass()
    else:
        passes = builder.getModulePassManager()
    passes.run(module, builder)
