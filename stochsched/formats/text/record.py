"""A record of named text fields, as XML elements and XER rows are."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime

from stochsched.errors import InputError, quoted
from stochsched.formats.plans.plan_clock import parse_moment


@contextmanager
def located(place: str) -> Iterator[None]:
    """Give this place to the errors that have none."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, error.place or place) from None


@dataclass(slots=True)
class Record:
    """A missing field reads as empty. `parts` are the records inside this one, by name."""

    place: str
    fields: dict[str, str] = field(default_factory=dict)
    parts: dict[str, list["Record"]] = field(default_factory=dict)

    def __getitem__(self, name: str) -> str:
        return self.fields.get(name, "")

    def all(self, *path: str) -> list["Record"]:
        """The records at the end of a path of names."""
        records = [self]
        for name in path:
            records = [part for record in records for part in record.parts.get(name, ())]
        return records

    def flag(self, name: str, default: bool = False) -> bool:
        return self[name].lower() in ("1", "true", "y") if self[name] else default

    def number(self, name: str, default: float = 0.0) -> float:
        """A number. These formats never group digits, so a comma is a decimal mark."""
        try:
            value = float(self[name].replace(",", ".")) if self[name] else default
        except ValueError:
            value = math.nan
        if not abs(value) < 1e15:
            raise InputError(f"{name} is {quoted(self[name])}, not a usable number.", self.place)
        return value

    def moment(self, name: str) -> datetime | None:
        with located(self.place):
            return parse_moment(self[name])
