"""Default values that can be told from the same number given on purpose."""


class DefaultSeconds(float):
    """It limits a proof of feasibility, but cuts no forecast short."""


class DefaultCount(int):
    """It gives way to a smaller count for a policy that is slow to simulate."""


PROOF_SECONDS = DefaultSeconds(60.0)
FRESH_SCENARIOS = DefaultCount(10_000)


def given_seconds(seconds: float | None) -> float | None:
    """The time limit, if the user has set one."""
    return None if isinstance(seconds, DefaultSeconds) else seconds
