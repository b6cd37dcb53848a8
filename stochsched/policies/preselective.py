"""Preselective policies (Stork 2000, Section 3)."""

from dataclasses import dataclass

from stochsched.policies.waiting_conditions import WaitingPolicy


@dataclass(frozen=True)
class PreselectivePolicy(WaitingPolicy):
    """In each forbidden set, one job chosen in advance waits for any of the others.

    The conditions may form cycles, as long as they cannot deadlock.

    Parameters
    ----------
    waits
        The waiting conditions.
    made_for, modes, starts
        As for any `Policy`.

    Examples
    --------
    >>> import stochsched as ss
    >>> project = ss.Project([ss.Job(id, 1, crew=1) for id in "abc"], capacities={"crew": 2})
    >>> ss.PreselectivePolicy([ss.Wait("c", ["a", "b"])]).violation(project) is None
    True
    """

    policy_class = "preselective"
    acyclic = False
