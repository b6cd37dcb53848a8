"""Keeping what takes long to derive from a project, and is asked for again and again."""

from collections.abc import Callable
from typing import Any, TypeVar

Value = TypeVar("Value")


class Memo:
    """The latest value under each name, with the `key` that it was derived for.

    Any thread may ask. A key and its value are stored and read as one pair, and nobody may change a
    value, so at worst two threads derive the same one.
    """

    def __init__(self) -> None:
        self._entries: dict[str, tuple[object, Any]] = {}

    def get(self, name: str, derive: Callable[[], Value], key: object = None) -> Value:
        value: Value | None = self.known(name, key)
        if value is None:
            self.keep(name, value := derive(), key)
        return value

    def known(self, name: str, key: object = None) -> Any:
        """None if the latest value is for another key."""
        latest, value = self._entries.get(name, (None, None))
        return value if latest is key or latest == key else None

    def keep(self, name: str, value: object, key: object = None) -> None:
        self._entries[name] = key, value
