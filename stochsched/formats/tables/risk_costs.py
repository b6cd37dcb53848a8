"""What a register says of a risk's cost, and of the response to it."""

import re
from collections.abc import Callable
from typing import NamedTuple

from stochsched.errors import InputError, quoted
from stochsched.formats.tables.cells import Row
from stochsched.formats.tables.estimate_columns import law_named
from stochsched.formats.tables.headers import words_of
from stochsched.formats.tables.money import PER_DAY, Money, cost_field, is_money
from stochsched.formats.tables.risk_sizes import SIZES, Size, SizeReader, law_of
from stochsched.instances.costs import checked_amount
from stochsched.instances.uncertainty.laws import Law

PRICE = "mitigation cost"
MITIGATED_SIZES = tuple(f"mitigated {name}" for name in SIZES)
COSTS = tuple(f"cost {name}" for name in SIZES)
SUMS = (*COSTS, *(f"mitigated {name}" for name in COSTS), PRICE)
FIGURES = ("probability", *SIZES, "mitigated probability", *MITIGATED_SIZES, *SUMS)

_AFTER = re.compile(
    r"(?<![a-z])(mitigated|residual|(post|after)[ _-]?(mitigation|response))(?![a-z])",
    re.IGNORECASE,
)
_MEASURES = ("mitigation", "response", "treatment")


class Sums(NamedTuple):
    """A row's figures beyond its probability and size. None stands for an empty cell."""

    cost: Law | None
    mitigated_probability: float | None
    mitigated_cost: Law | None
    mitigation_cost: float | None


def further_field(
    header: str, plain_field: Callable[[str], tuple[str, int] | None]
) -> tuple[str, int] | None:
    """The field of a header that speaks of a cost or a response."""
    if (rest := _AFTER.sub(" ", header)) != header:
        found = further_field(rest, plain_field) or plain_field(rest)
        is_known = found and found[0] in ("probability", *SIZES, *COSTS)
        return (f"mitigated {found[0]}", found[1]) if found and is_known else None
    rest = re.sub(rf"{'|'.join(_MEASURES)}|\bof\b", " ", header, flags=re.IGNORECASE)
    if not set(_MEASURES).isdisjoint(words_of(header)):
        return (PRICE, 0) if cost_field(rest) == "fixed" else None
    if (name := cost_field(header)) and name != PER_DAY:
        return ("cost likely", 1) if name == "fixed" else (f"cost {name}", 0)
    return None


class CostReader:
    """A column of costs in words, such as "high", is taken from the table's fields."""

    def __init__(self, sizes: SizeReader, rows: list[Row], decimal: str | None) -> None:
        self._table = table = sizes.table
        for name in SUMS:
            cells = [cell for row in rows if (cell := table.amount(row, name))]
            is_graded = {"score", "rating", "impact"} & set(words_of(table.heading(name)))
            is_graded = is_graded if set(cells) <= set("12345") else set()
            if cells and (is_graded or not any(re.search(r"\d", c) or is_money(c) for c in cells)):
                del table.columns[name]
        heading = table.heading("mitigated cost likely")
        if PRICE not in table.columns and cost_field(_AFTER.sub(" ", heading)) == "fixed":
            raise InputError(
                f"{quoted(heading)} may be the cost of the response, or that of the risk after "
                f'it. Call it "{PRICE}" or "mitigated cost likely".',
                table.sheet.place_of(table.header),
            )
        sums = (table.amount(row, name) for row in rows for name in SUMS)
        self.money = Money(decimal, sums, table.sheet.separator)
        after = table.under({name: f"mitigated {name}" for name in ("probability", *SIZES)})
        self._after = SizeReader(sizes.project, after, sizes.numbers)

    def sums(self, row: Row) -> Sums:
        table = self._table
        price = self._amount(row, PRICE) if table.amount(row, PRICE) else None
        return Sums(
            self._cost(row, "cost"),
            self._after.probability(row) if table.amount(row, "mitigated probability") else None,
            self._cost(row, "mitigated cost"),
            price,
        )

    def mitigated_size(self, row: Row) -> Size | None:
        if not any(self._table.amount(row, name) for name in MITIGATED_SIZES):
            return None
        try:
            return self._after.size(row)
        except InputError as error:
            raise InputError("after the response, " + error.cause) from None

    def _amount(self, row: Row, name: str) -> float:
        table = self._table
        amount = self.money.amount(table.amount(row, name), table.heading(name))
        return checked_amount(amount, f"the {name.removesuffix(' likely')}")

    def _cost(self, row: Row, kind: str) -> Law | None:
        given = (name for name in SIZES if self._table.amount(row, f"{kind} {name}"))
        if not (points := {name: self._amount(row, f"{kind} {name}") for name in given}):
            return None
        shape = law_named(self._table.text(row, "distribution"))
        try:
            return law_of(points, shape if len(points) == 3 else "", False)
        except InputError as error:
            raise InputError(f"for the {kind}, " + error.cause) from None
