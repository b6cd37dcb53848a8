"""Whose fault an error is: the input's, the machine's, the user's code's, or ours."""

import sys
from collections.abc import Iterator
from traceback import walk_tb

from stochsched.errors import InputError, PolicyError

_PACKAGE = __name__.partition(".")[0]
# These stand between our code and the user's, and are neither's.
_GO_BETWEENS = sys.stdlib_module_names | {"typer", "click"}


def is_ours(error: Exception, users_code_ran: bool) -> bool:
    """Whether the error is a fault of this package, given that every policy was of its making.

    An error that may have come from the user's code is left as it is, with its traceback.
    """
    if isinstance(error, InputError) and not isinstance(error, PolicyError):
        return False
    # A warning is an error only where the user has asked for that.
    if isinstance(error, MemoryError | OSError | Warning):
        return False
    packages = {module.partition(".")[0] for module, _ in _places(error)}
    return not users_code_ran or packages - _GO_BETWEENS <= {_PACKAGE}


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
