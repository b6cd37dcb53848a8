"""Users' rules, policies and objectives, packed so that a worker needs no access to their files.

Packed code goes only from the caller to its own workers. A folder keeps a digest, never the code.
"""

import base64
import hashlib
import inspect
import pickle
import re
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from stochsched.comparison.fingerprints import Fingerprint
from stochsched.errors import InputError, quoted
from stochsched.users_code import label_of
from stochsched.users_files import is_in_a_file, named_object


class Code(NamedTuple):
    """One `item`, what tables call it, and the form in which it travels."""

    label: str
    digest: str
    packed: Mapping[str, str]
    item: Any


def code_of(given: Any) -> Code:
    """From an object, or from FILE.py:NAME, which is run here once so that mistakes show early."""
    if isinstance(given, str):
        item = named_object(given.strip())
        file, _, name = given.strip().rpartition(":")
        source = Path(file).read_bytes()
        digest = hashlib.sha256(source + name.encode()).hexdigest()
        packed = {"file": str(Path(file).absolute()), "name": name, "source": _text(source)}
        return Code(f"{Path(file).name}:{name}", digest, packed, item)
    label = label_of(given)
    fingerprint = Fingerprint(given)
    try:
        return Code(label, fingerprint.digest, {"pickle": _pickled(given, fingerprint)}, given)
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise InputError(
            f"{quoted(label)} cannot be sent to a worker ({error}). Put it in a file, and give "
            "FILE.py:NAME."
        ) from None


def _text(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _pickled(item: object, fingerprint: Fingerprint) -> str:
    """With the user's own modules by value, since a worker may not be able to import them."""
    import cloudpickle

    names = fingerprint.modules - cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[name] for name in names if name in sys.modules]
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        return _text(cloudpickle.dumps(item))
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def unpacked(packed: Mapping[str, str]) -> Any:
    """A new copy for each run, so that no run sees what another left in it."""
    if "pickle" in packed:
        return pickle.loads(base64.b64decode(packed["pickle"]))
    module = sys.modules["<run_path>"] = ModuleType("<run_path>")
    module.__file__ = packed["file"]
    exec(compile(base64.b64decode(packed["source"]), packed["file"], "exec"), vars(module))
    return getattr(module, packed["name"])


def labelled(given: Any) -> Iterator[tuple[str | None, Any]]:
    """One thing, a list or a mapping, as pairs of a label and a thing. Text is split at commas."""
    if isinstance(given, Mapping):
        yield from ((str(label), item) for label, item in given.items())
        return
    is_one = isinstance(given, str) or inspect.isclass(given) or not hasattr(given, "__iter__")
    for item in [given] if is_one else given:
        # A comma before a digit belongs to a law, as in pert:0.8,1,1.5.
        parts = re.split(r",(?!\s*\.?\d)", item) if isinstance(item, str) else [item]
        is_path = is_in_a_file(item) and Path(item.strip().rpartition(":")[0]).is_file()
        yield from ((None, part) for part in ([item] if is_path else parts))
