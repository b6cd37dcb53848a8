"""Text for users that names settings, which each front end words in its own way."""

from collections.abc import Callable, Iterable
from string import Formatter
from typing import Any, NamedTuple, Self, SupportsIndex

# Where Python's keyword is not the flag's name.
_KEYWORDS = {
    "capacity": "capacities",
    "column": "columns",
    "option": "options",
    "rule": "rules",
    "scenario_file": "scenarios",
}


class Setting(NamedTuple):
    """It may offer the `choices` that would do, each as a value and a description."""

    name: str
    choices: tuple[tuple[str, str], ...] = ()


def as_flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def as_keyword(name: str) -> str:
    return _KEYWORDS.get(name, name)


class Phrase(str):
    """As a string it names its settings by their flags. Adding text to it keeps them as data."""

    parts: tuple[str | Setting, ...]

    def __new__(cls, *parts: object) -> Self:
        flat = tuple(piece for part in parts for piece in _pieces(part))
        self = super().__new__(cls, _spelt(flat, as_flag))
        self.parts = flat
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.parts

    def __add__(self, other: str) -> "Phrase":
        return Phrase(self, other)

    def __radd__(self, other: str) -> "Phrase":
        return Phrase(other, self)

    def replace(self, old: str, new: str, count: SupportsIndex = -1) -> "Phrase":
        """In each stretch of text between settings."""
        return Phrase(
            *(p.replace(old, new, count) if isinstance(p, str) else p for p in self.parts)
        )

    @property
    def settings(self) -> tuple[str, ...]:
        """Its way out: the names of the settings that it points to."""
        return tuple(dict.fromkeys(part.name for part in self.parts if isinstance(part, Setting)))


def phrase(template: str, *values: object) -> str:
    """In the template, `{time_limit}` is a setting, and each `{}` is the next of the values.

    Users' text goes in as a value, and so is never taken for a setting.
    """
    parts: list[object] = []
    left, stretch = iter(values), ""
    for text, name, _, _ in Formatter().parse(template):
        stretch += text  # It comes in pieces where a brace is doubled.
        if name is not None:
            parts, stretch = [*parts, stretch, Setting(name) if name else next(left)], ""
    return Phrase(*parts, stretch)


def offering(text: str, name: str, choices: Iterable[tuple[str, str]]) -> str:
    """The phrase, in which that setting has these choices."""
    offer = Setting(name, tuple(choices))
    return Phrase(*(offer if part == Setting(name) else part for part in _pieces(text)))


def worded(text: str, spell: Callable[[str], str]) -> str:
    """Any note or error, with each setting as a front end `spell`s its name."""
    return _spelt(_pieces(text), spell)


def _pieces(part: object) -> tuple[str | Setting, ...]:
    if isinstance(part, Phrase):
        return part.parts
    return (part if isinstance(part, Setting) else str(part),)


def _spelt(parts: tuple[str | Setting, ...], spell: Callable[[str], str]) -> str:
    return "".join(spell(part.name) if isinstance(part, Setting) else part for part in parts)
