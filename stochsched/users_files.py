"""`FILE.py:NAME`: run a user's Python file, and take an object from it."""

import re
import runpy
from pathlib import Path

from stochsched.errors import InputError, quoted, suggestion
from stochsched.phrases import phrase


def is_in_a_file(given: object) -> bool:
    """Whether it has the form FILE.py:NAME."""
    return isinstance(given, str) and bool(re.fullmatch(r"(?i).+\.py:\w*", given.strip()))


def named_object(text: str, setting: str = "rule") -> object:
    file, _, name = text.rpartition(":")
    if not file or not name.isidentifier():
        raise InputError(phrase("{" + setting + "} takes FILE.py:NAME, not {}.", quoted(text)))
    if not Path(file).is_file():
        raise InputError("there is no such file.", file)
    try:
        names = runpy.run_path(file)
    except SyntaxError as error:
        raise InputError(f"{error.msg}.", f"{file}, line {error.lineno or 1}") from None
    except OSError as error:
        if error.filename is None or Path(error.filename).resolve() != Path(file).resolve():
            raise
        raise InputError(f"it cannot be read: {error.strerror}.", file) from None
    if name not in names:
        raise InputError(f"it defines no {quoted(name)}.{suggestion(name, names)}", file)
    return names[name]
