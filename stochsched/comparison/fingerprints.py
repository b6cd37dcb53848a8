"""A digest of a user's object that is the same in the next session, unless the object changed.

A pickle will not do: it holds file names, line numbers and random ids.
"""

import hashlib
import inspect
import pickle
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import CodeType
from typing import Any

from stochsched.instances.brief import Brief
from stochsched.instances.modes import Mode
from stochsched.instances.project import Project
from stochsched.instances.recorded import Recorded, RecordedTask
from stochsched.instances.uncertainty.risks import RiskEvent

_INSTALLED = [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")]
_INSTALLED.append(Path(__file__).parents[1])
_PLAIN = (type(None), bool, int, float, complex, str, bytes)
# What Python adds to a class, at times only once it has been used or pickled.
_BOOKKEEPING = {"_abc_impl", "__slotnames__", "__firstlineno__", "__module__", "__doc__"}
# Left out where empty, so that stored runs of a project without them keep their digest.
_LATER_FIELDS = {
    Project: ("modes", "nonrenewable", "chosen", "costs", "brief"),
    Mode: ("cost",),
    RiskEvent: ("cost", "response"),
}
# What only names tasks or checks a file changes no run.
_IDLE_FIELDS = {"left_out", "prefix", "code_names", "risks", "unlimited", "cost", "uids", "as_read"}
_FIRST_OF_A_TASK = RecordedTask._fields.index("codes")


def _is_installed(module: str | None) -> bool:
    file = getattr(sys.modules.get(module or ""), "__file__", None)
    if module == "__main__" or file is None:
        return module in sys.builtin_module_names
    return "site-packages" in file or any(Path(file).is_relative_to(top) for top in _INSTALLED)


class Fingerprint:
    """Follows code, attributes, closures and the globals that are used, but not into libraries.

    `modules` are the user's own that it met.
    """

    def __init__(self, item: object) -> None:
        self.modules: set[str] = set()
        self._open: set[int] = set()
        self._known: dict[int, tuple[object, str]] = {}
        self.digest = self._of(item)

    def _of(self, item: Any) -> str:
        if isinstance(item, _PLAIN):
            return repr(item)
        if id(item) in self._open:
            return "itself"
        if id(item) not in self._known:
            self._open.add(id(item))
            text = "\n".join(map(self._of, self._parts(item)))
            self._open.remove(id(item))
            self._known[id(item)] = item, hashlib.sha256(text.encode()).hexdigest()
        return self._known[id(item)][1]

    def _parts(self, item: Any) -> Iterator[object]:
        if isinstance(item, set | frozenset):
            yield from sorted(map(self._of, item))
        elif isinstance(item, Mapping):
            yield from item.items()
        elif isinstance(item, RecordedTask):
            yield from item[:_FIRST_OF_A_TASK]
        elif isinstance(item, list | tuple):
            yield from item
        elif isinstance(item, CodeType):
            yield from (item.co_code, item.co_consts, item.co_names)
        elif inspect.ismodule(item):
            yield item.__name__
            if not _is_installed(item.__name__):
                with suppress(OSError, AttributeError, TypeError):
                    yield Path(item.__file__).read_bytes()  # type: ignore[arg-type]
        elif inspect.isclass(item) or inspect.isfunction(item):
            yield item.__qualname__
            if not _is_installed(item.__module__):
                self.modules.add(item.__module__)
                yield from self._definition(item)
        else:
            yield from self._contents(item)

    def _definition(self, item: Any) -> Iterator[object]:
        if inspect.isclass(item):
            yield item.__bases__
            yield sorted(pair for pair in vars(item).items() if _is_telling(*pair))
            return
        yield from (item.__code__, item.__defaults__, item.__kwdefaults__)
        yield [item.__globals__.get(name) for name in _names_in(item.__code__)]
        for cell in item.__closure__ or ():
            with suppress(ValueError):
                yield cell.cell_contents

    def _contents(self, item: Any) -> Iterator[object]:
        yield type(item)
        if isinstance(item, partial):
            yield from (item.func, item.args, item.keywords)
        elif isinstance(item, property):
            yield item.fget
        elif hasattr(item, "__func__"):
            yield from (item.__func__, getattr(item, "__self__", None))
        elif hasattr(item, "py_func"):
            yield item.py_func
        elif hasattr(item, "__wrapped__"):
            yield item.__wrapped__
        elif isinstance(item, Recorded):
            yield (Recorded,), {k: v for k, v in vars(item).items() if k not in _IDLE_FIELDS}
        elif later := next((v for k, v in _LATER_FIELDS.items() if isinstance(item, k)), None):
            empty = {key for key in later if not (own := getattr(item, key)) or own == Brief()}
            yield (type(item),), {k: v for k, v in item.__getstate__().items() if k not in empty}
        else:
            with suppress(TypeError, pickle.PicklingError):
                reduced = item.__reduce_ex__(4)
                yield reduced if isinstance(reduced, str) else reduced[1:3]


def _is_telling(name: str, value: object) -> bool:
    is_special = name.startswith("__") and name.endswith("__")
    return name not in _BOOKKEEPING and (not is_special or inspect.isfunction(value))


def _names_in(code: CodeType) -> list[str]:
    inner = (_names_in(part) for part in code.co_consts if isinstance(part, CodeType))
    own = (name for name in code.co_names if not name.startswith("__"))
    return [*own, *(name for names in inner for name in names)]
