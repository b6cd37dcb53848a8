"""The errors that users meet, and the wording that their messages share."""

import math
from collections.abc import Iterable
from numbers import Integral
from typing import Any


class InputError(ValueError):
    """A file, project, policy or option is wrong. The message gives place, cause and way out.

    Parameters
    ----------
    cause
        What is wrong, and the way out.
    place
        The file and the row, if there is one.

    Examples
    --------
    >>> import stochsched as ss
    >>> print(ss.InputError("the duration is negative", place="plan.csv, row 7"))
    plan.csv, row 7: the duration is negative
    """

    def __init__(self, cause: str, place: str = "") -> None:
        super().__init__(cause, place)
        self.cause = cause
        self.place = place

    def __str__(self) -> str:
        return self.place + ": " + self.cause if self.place else self.cause


class UnsupportedError(InputError):
    """The request is well formed, but this method cannot serve it. The message names one that can.

    Parameters
    ----------
    cause, place
        As for `InputError`.

    Examples
    --------
    >>> import stochsched as ss
    >>> issubclass(ss.UnsupportedError, ss.InputError)
    True
    """


class PolicyError(InputError):
    """A policy is at fault. That is bad input only if the user gave the policy."""


class InternalError(RuntimeError):
    """stochsched itself has failed. Nothing is wrong with the input.

    Parameters
    ----------
    cause
        What failed, and where.
    result
        From `solve`: a `Result` with the best policy so far that was checked to be feasible, if
        there is one. It has no bound and no forecast, unless only `what_if` failed.

    Examples
    --------
    >>> import stochsched as ss
    >>> print(ss.InternalError("IndexError"))
    stochsched has failed, through no fault of your input (IndexError). Please report this.
    """

    def __init__(self, cause: str, result: Any = None) -> None:
        super().__init__(cause, result)
        self.cause = cause
        self.result = result

    def __str__(self) -> str:
        return (
            f"stochsched has failed, through no fault of your input ({self.cause}). "
            "Please report this."
        )


def quoted(text: object) -> str:
    """Quote a user's text for a message, shortened and without control characters."""
    shown = printable(str(text))
    return f'"{shown if len(shown) <= 80 else shown[:77] + "..."}"'


def printable(text: str) -> str:
    """Spell out the characters that could steer a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def listed(names: Iterable[object], most: int = 8) -> str:
    """Quote a few names, and count the rest."""
    names = list(names)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(quoted(name) for name in names[:most]) + rest


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return ' Did you mean "x"?' for the closest known word, or nothing."""
    from difflib import get_close_matches

    spelling = {name.casefold()[:80]: name for name in known}
    close = get_close_matches(word.casefold()[:80], spelling, n=1)
    return f" Did you mean {quoted(spelling[close[0]])}?" if close else ""


def as_count(value: Any) -> Any:
    """A whole number that was written as a float, such as 1e4, as an int. All else as it is."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def check_number(name: str, value: Any, kind: type, least: float, most: float = math.inf) -> None:
    number: Any = value
    if isinstance(value, bool) or not isinstance(value, kind) or not least <= number <= most:
        what = "a whole number" if kind is Integral else "a number"
        limits = f"of {least} or more" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{name} must be {what} {limits}, not {quoted(value)}.")
