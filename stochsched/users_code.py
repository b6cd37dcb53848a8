"""Calling the methods of a user's rule, objective or callback.

A call that does not fit the method leaves no trace of the user's code in its traceback. That it
ends in this module tells `blame.py` whose fault it is.
"""

from collections.abc import Callable
from typing import Any

from stochsched.errors import InputError, quoted


def ask(method: Callable[..., Any], *arguments: Any) -> Any:
    return method(*arguments)


def ask_number(method: Callable[..., Any], *arguments: Any) -> float:
    answer = method(*arguments)
    try:
        return float(answer)
    except (TypeError, ValueError):
        raise _wrong_answer(method, "a number", answer) from None


def ask_whether(method: Callable[..., Any], *arguments: Any) -> bool:
    answer = method(*arguments)
    try:
        return bool(answer)
    except (TypeError, ValueError):
        raise _wrong_answer(method, "True or False", answer) from None


def label_of(given: object) -> str:
    """What results and tables call a user's function or object."""
    names = (getattr(given, "name", None), getattr(given, "__name__", None))
    return next((name for name in names if name and isinstance(name, str)), type(given).__name__)


def _wrong_answer(method: Any, wanted: str, answer: Any) -> InputError:
    name = getattr(method, "__qualname__", type(method).__name__)
    return InputError(f"{name} must return {wanted}, not {quoted(repr(answer))}.")
