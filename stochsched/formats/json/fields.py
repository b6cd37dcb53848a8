"""The values of a JSON object, checked for their types."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from stochsched.errors import InputError, quoted
from stochsched.formats.json.strict_text import JsonObject

REQUIRED: Any = object()

_TYPES: dict[str, tuple[type, ...]] = {
    "a number": (int, float),
    "text": (str,),
    "an id": (str, int),
    "a list": (list,),
    "an object": (JsonObject,),
}


def value(item: JsonObject, key: str, kind: str, default: Any = REQUIRED) -> Any:
    """The value of a key, which must be of this kind. Null counts as absent."""
    found = item.get(key)
    if found is None and default is REQUIRED:
        raise InputError(f"{quoted(key)} is missing.", item.place(key))
    if found is not None and type(found) not in _TYPES[kind]:
        raise InputError(f"{quoted(key)} must be {kind}.", item.place(key))
    return default if found is None else found


def values(item: JsonObject, key: str, kind: str, default: Any = ()) -> list[Any]:
    """The list under a key, whose entries must all be of this kind."""
    return entries(item, key, value(item, key, "a list", default), kind)


def entries(item: JsonObject, key: str, found: list[Any], kind: str) -> list[Any]:
    if any(type(entry) not in _TYPES[kind] for entry in found):
        raise InputError(f"each entry of {quoted(key)} must be {kind}.", item.place(key))
    return list(found)


@contextmanager
def placed(place: str) -> Iterator[None]:
    """Give a place to errors that have none."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, error.place or place) from None
