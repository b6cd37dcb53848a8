"""Whose fault an error is: the input's, the machine's, the user's code's, or ours."""

import sys
from collections.abc import Iterator
from traceback import walk_tb

from stochsched import users_code
from stochsched.errors import InputError, PolicyError

_PACKAGE = __name__.partition(".")[0]
# If the user's code calls one of these, its own place is in the traceback too.
_LIBRARIES = sys.stdlib_module_names | {"click", "llvmlite", "numba", "numpy", "ortools", "typer"}


def is_ours(error: Exception, users_code_ran: bool) -> bool:
    """Whether the error is a fault of this package, given that every policy was of its making.

    An error that may have come from the user's code is left as it is, with its traceback.
    """
    if isinstance(error, InputError) and not isinstance(error, PolicyError):
        return False
    # A warning is an error only where the user has asked for that.
    if isinstance(error, MemoryError | OSError | Warning):
        return False
    modules = [name for name, _ in _places(error) if name.partition(".")[0] not in _LIBRARIES]
    all_ours = all(name.partition(".")[0] == _PACKAGE for name in modules)
    return not users_code_ran or (all_ours and modules[-1:] != [users_code.__name__])


def is_users(thing: object) -> bool:
    """Whether an object's class was written outside this package."""
    return type(thing).__module__.partition(".")[0] not in (_PACKAGE, "builtins")


def described(error: Exception) -> str:
    """What went wrong and where, for a report of the fault."""
    ours = [place for place in _places(error) if place[0].startswith(f"{_PACKAGE}.")]
    where = " in {}, line {}".format(*ours[-1]) if ours else ""
    text = " ".join(str(error).split())[:300].rstrip(".")
    return f"{type(error).__name__}{where}" + (f": {text}" if text else "")


def _places(error: Exception) -> Iterator[tuple[str, int]]:
    for frame, line in walk_tb(error.__traceback__):
        yield str(frame.f_globals.get("__name__")), line
