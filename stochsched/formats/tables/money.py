"""Sums of money, as people type them."""

import re
from collections.abc import Iterable
from typing import Any

from stochsched.errors import InputError, quoted
from stochsched.formats.tables.headers import meaning_of, words_of
from stochsched.instances.costs import MAX_AMOUNT, checked_amount
from stochsched.instances.quantities import Exact, Numbers, Percent, is_quantity
from stochsched.instances.units import unit_named

CURRENCY = re.compile(
    r"(?:US|[RAC])?\$|[£¥₹₽₩₺₪₴€]|(?<![^\W\d])"
    r"(?:USD|EUR|GBP|CHF|JPY|CNY|INR|BRL|CAD|AUD|PLN|SEK|NOK|DKK|kr\.?|zł)(?![^\W\d])",
    re.IGNORECASE,
)
GROUPED = re.compile(r"-?[1-9]\d{0,2}([.,])\d{3}")
PER_DAY = "per day"

_SPACED = re.compile(r"[1-9]\d{0,2}( \d{3})+([.,]\d+)?")
_SCALES = {"k": 1e3, "thousand": 1e3, "m": 1e6, "mio": 1e6, "million": 1e6, "bn": 1e9}
_SCALED = re.compile(rf"(.*\d)\s?({'|'.join(_SCALES)})", re.IGNORECASE)
_COST = {"cost", "costs", "kosten", "custo", "costo", "coste", "cout"}
_POINTS = {"min": "optimistic", "mode": "likely", "max": "pessimistic"}


def bare(cell: str) -> str:
    """Without a currency, and without spaces between the thousands."""
    if isinstance(cell, Exact):
        return cell
    text = CURRENCY.sub("", cell, 1).strip()
    return text.replace(" ", "") if _SPACED.fullmatch(text) else text


def _unscaled(cell: str) -> tuple[str, float]:
    found = _SCALED.fullmatch(text := bare(cell))
    return (found[1], _SCALES[found[2].lower()]) if found else (text, 1.0)


def is_money(cell: str) -> bool:
    return is_quantity(_unscaled(cell)[0])


def cost_field(header: str) -> str | None:
    """`per day`, or which estimate of a fixed cost the header names. A lone `cost` is `fixed`."""
    words = [w for w in words_of(CURRENCY.sub(" ", header)) if w not in ("in", *_SCALES)]
    rest = [word for word in words if word not in _COST]
    if len(rest) == len(words):
        return None
    rest = [word for word in rest if word not in ("fixed", "impact", "task", "activity")]
    if not rest:
        return "fixed"
    if rest == ["daily"] or unit_named("".join(w for w in rest if w != "per")) == "days":
        return PER_DAY if {"per", "daily"} & set(rest) or "/" in header else None
    meaning = meaning_of(" ".join(rest))
    name = meaning and _POINTS.get(meaning.field, meaning.field)
    return name if name in _POINTS.values() else None


class Money:
    """Reads the sums of one table, which are all in one `currency`."""

    def __init__(self, decimal: str | None, cells: Iterable[str], separator: str) -> None:
        self._numbers = Numbers(decimal, (_unscaled(cell)[0] for cell in cells), separator)
        self._separator, self.currency = separator, ""

    def amount(self, cell: str, header: str = "") -> float:
        """The header may name the currency, and thousands, as in `Cost (k€)`."""
        try:
            return self._amount(cell, header)
        except InputError as error:
            raise InputError(f"under {quoted(header)}, " * bool(header) + error.cause) from None

    def _amount(self, cell: str, header: str) -> float:
        sign = CURRENCY.search(cell) or CURRENCY.search(header)
        if sign and (self.currency or sign[0]).casefold() != sign[0].casefold():
            cause = f"{quoted(sign[0])} follows {quoted(self.currency)}."
            raise InputError(f"{cause} Write all costs in one currency.")
        self.currency = sign[0] if sign else self.currency
        text, scale = _unscaled(cell)
        if scale == 1:
            words = words_of(CURRENCY.sub(" ", header))[1:]
            scale = next((_SCALES[word] for word in words if word in _SCALES), 1.0)
        grouped = None if isinstance(text, Exact) else GROUPED.fullmatch(text)
        # Where no number shows the decimal mark: sums of money do not have three decimals.
        is_grouped = grouped and not self._numbers.mark and scale == 1
        if grouped and is_grouped and (grouped[1] == "," or sign or self._separator == ";"):
            text = text.replace(grouped[1], "")
        amount, unit = self._numbers.quantity(text)
        if unit or isinstance(cell, Percent):
            raise InputError(f"{quoted(cell)} is no sum of money. Write as in 12000 or 12k.")
        return checked_amount(amount * scale, "a cost", -MAX_AMOUNT)


def typed_amount(given: Any, what: str, decimal: str | None = None) -> float:
    """A number, or one sum as text."""
    if not isinstance(given, str):
        return checked_amount(given, what)
    text = given if isinstance(given, Exact) else given.strip()
    if not (decimal or isinstance(text, Exact)) and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text):
        raise InputError(f"{what} {quoted(text)} may be in thousands or not. Leave out the point.")
    try:
        amount = Money(decimal, [text], ",").amount(text)
    except InputError as error:
        raise InputError(f"for {what}, " + error.cause) from None
    return checked_amount(amount, what)
