"""What a policy says, in words that do not depend on its class."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from stochsched.errors import PolicyError, quoted
from stochsched.instances.job import Lag
from stochsched.read_only import ReadOnlyDict


@dataclass(frozen=True, init=False)
class Wait:
    """A waiting condition: `job` starts only once one of `for_any` has finished.

    Parameters
    ----------
    job
        The id that waits.
    for_any
        One id or several.

    Examples
    --------
    >>> import stochsched as ss
    >>> ss.Wait("roof", ["walls", "frame"])
    Wait(job='roof', for_any=('walls', 'frame'))
    """

    job: str
    for_any: tuple[str, ...]

    def __init__(self, job: str | int, for_any: Iterable[str | int] | str | int) -> None:
        members = [for_any] if isinstance(for_any, str | int) else for_any
        self.__dict__.update(job=str(job), for_any=tuple(dict.fromkeys(map(str, members))))
        if not self.for_any:
            raise PolicyError(f"job {quoted(job)} waits for an empty list of jobs.")

    def to_json(self) -> dict[str, Any]:
        return {"job": self.job, "for_any": list(self.for_any)}


class Rules(NamedTuple):
    """Each is empty, or None, in a class that has no such part."""

    order: Sequence[str] | None = None
    waits: Sequence[Wait] = ()
    starts_after: Sequence[tuple[str, str]] = ()
    release: Mapping[str, float] = ReadOnlyDict()
    lags: Sequence[Lag] = ()
