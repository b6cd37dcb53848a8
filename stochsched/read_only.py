"""Containers that refuse every change, and still are a `dict` or a `list` to `json` and `==`."""

from collections.abc import Mapping
from typing import Any, NoReturn, TypeVar

import numpy as np

Key = TypeVar("Key")
Value = TypeVar("Value")


def _refuse(*_: Any, **__: Any) -> NoReturn:
    raise TypeError(
        "a project, a policy and a result are read-only. For other capacities, use "
        'project.with_capacities({"crew": 4}); for other changes, dataclasses.replace or a copy.'
    )


class ReadOnlyDict(dict[Key, Value]):
    """`copy()` and `|` give a plain `dict`."""

    __slots__ = ()
    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[Key, Value]]]:
        return type(self), (dict(self),)


class HashableDict(ReadOnlyDict[Key, Value]):
    """For a field of a frozen dataclass, which can then have it as a default, and be hashed."""

    __slots__ = ()

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


class ReadOnlyList(list[Value]):
    """`copy()` and `+` give a plain `list`."""

    __slots__ = ()
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse
    append = clear = extend = insert = pop = remove = reverse = sort = _refuse

    def __reduce__(self) -> tuple[type, tuple[list[Value]]]:
        return type(self), (list(self),)


def read_only(value: Any) -> Any:
    """The same data, locked at every depth. An array is locked in place."""
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    elif isinstance(value, Mapping):
        return ReadOnlyDict({key: read_only(item) for key, item in value.items()})
    elif isinstance(value, list):
        return ReadOnlyList(map(read_only, value))
    elif type(value) is tuple:
        return tuple(map(read_only, value))
    return value


class ReadOnlyFields:
    """A base for frozen dataclasses, which locks what their fields hold, also after pickling."""

    def __post_init__(self) -> None:
        self.__setstate__(self.__dict__)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({name: read_only(value) for name, value in state.items()})
