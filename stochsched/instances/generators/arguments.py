"""Checks of the generators' arguments."""

from numbers import Integral, Real

from stochsched.errors import InputError, quoted


def check_count(value: int, what: str, most: int, least: int = 1) -> None:
    if not isinstance(value, Integral) or not least <= value <= most:
        cause = f"{what} must be a whole number from {least} to {most:,}, not {quoted(value)}."
        raise InputError(cause)


def check_range(value: float, what: str, least: float, most: float) -> None:
    if not isinstance(value, Real) or not least <= value <= most:
        raise InputError(f"{what} must lie between {least:g} and {most:g}, not {quoted(value)}.")
