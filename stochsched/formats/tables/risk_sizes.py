"""A risk's probability and size, as a register's cells and headers give them."""

import re
from typing import NamedTuple

from stochsched.errors import InputError, quoted
from stochsched.formats.tables.cells import Row
from stochsched.formats.tables.estimate_columns import law_named
from stochsched.formats.tables.headers import words_of
from stochsched.formats.tables.side_tables import SideTable
from stochsched.instances.calendars.working_days import Calendar
from stochsched.instances.project import Project
from stochsched.instances.quantities import Numbers, Percent
from stochsched.instances.uncertainty.laws import Fixed, Law, Pert, Triangular, Uniform
from stochsched.instances.units import converted, folded, unit_named

SIZES = ("optimistic", "likely", "pessimistic")
# Under such a header a percentage comes on top of the duration, and is not the new duration.
ADDING = ("delay", "overrun", "increase", "extra")
_SCALE = re.compile(r"\b([2-9]|10)\b|score|rating|grade|rank|level|(?<!1 )scale")
_OPPORTUNITY = re.compile(r"opportunit|oportunid|chance$|o(pp\.?)?$|upside|positive|saving")


class Size(NamedTuple):
    """The `law` of a delay or a factor, and the `sign` with which a delay counts."""

    law: Law
    is_factor: bool
    sign: int = 1

    @property
    def excess(self) -> float:
        """What it adds on average: a time, or a share."""
        return self.sign * (self.law.mean - self.is_factor)


def unit_in(words: list[str]) -> tuple[str | None, list[str]]:
    """The unit that a header names, and its other words. There, `min` is the minimum."""
    for size in (2, 1):
        for first in range(len(words) - size + 1):
            word = "".join(words[first : first + size])
            if unit := word if word == "%" else None if word == "min" else unit_named(word):
                return unit, words[:first] + words[first + size :]
    return None, words


class SizeReader:
    def __init__(self, project: Project, table: SideTable, numbers: Numbers) -> None:
        self.project, self.table, self.numbers = project, table, numbers

    def probability(self, row: Row) -> float:
        cell, way_out = self.table.amount(row, "probability"), "Write it as in 30% or 0.3."
        if not cell:
            raise InputError(f"the probability is missing. {way_out}")
        try:
            amount, unit = self.numbers.quantity(cell)
        except InputError as error:
            raise InputError(f"the probability {error.cause} {way_out}") from None
        heading = self.table.heading("probability")
        if not unit and not isinstance(cell, Percent):
            if "%" in heading and 0 < amount < 1:
                raise InputError(f"{quoted(cell)} may be {amount:g}% or {amount:.0%}. Add the %.")
            if "%" not in heading and amount >= 1 and _SCALE.search(folded(heading)):
                cause = f"the column {quoted(heading)} holds grades, not probabilities."
                raise InputError(f"{cause} {way_out}")
            unit = "%" if "%" in heading else None
        chance = amount / 100 if unit else amount
        if unit not in (None, "%") or not 0 <= chance <= 1:
            raise InputError(f"the probability {quoted(cell)} is not between 0 and 1. {way_out}")
        return chance

    def size(self, row: Row) -> Size:
        """A time saved has a minus, or its row's type says that it is an opportunity."""
        given = {name: self.point(row, name) for name in SIZES if self.table.amount(row, name)}
        kinds = {kind for _, kind in given.values() if kind}
        if len(kinds) > 1:
            raise InputError("the sizes mix times and percentages. Make them two risks.")
        points = {name: amount for name, (amount, _) in given.items()}
        is_good = bool(_OPPORTUNITY.match(folded(self.table.text(row, "type"))))
        shape = law_named(self.table.text(row, "distribution"))
        if kinds == {"factor"}:
            size = Size(law_of(points, shape, is_good), True)
            if is_good and size.excess > 0:
                raise InputError("an opportunity shortens its tasks. Write as in 90% or -10%.")
            return size
        if min(points.values(), default=0) < 0 < max(points.values()):
            raise InputError("the sizes both add and save time. Make them two risks.")
        saves = is_good or min(points.values(), default=0) < 0
        amounts = {name: abs(amount) for name, amount in points.items()}
        return Size(law_of(amounts, shape, saves), False, -1 if saves else 1)

    def point(self, row: Row, name: str) -> tuple[float, str | None]:
        """An amount, and whether it is a `delay` or a `factor`. A bare zero may be either."""
        cell, words = self.table.amount(row, name), words_of(self.table.heading(name))
        is_added = cell[0] in "+-−" or not set(ADDING).isdisjoint(words)
        if isinstance(cell, Percent):
            return float(cell) + is_added, "factor"
        if times := re.fullmatch(r"[x×*]\s*([\d.,]+)|([\d.,]+)\s*[x×]", cell):
            return self.numbers.number(times[1] or times[2]), "factor"
        amount, unit = self.numbers.quantity(cell)
        unit = unit or unit_in(words_of(self.table.text(row, "unit")))[0] or unit_in(words)[0]
        if unit == "%":
            return amount / 100 + is_added, "factor"
        if unit is None and amount:
            raise InputError(
                f"the size {quoted(cell)} has no unit. Write a time to add, such as 5d, or a "
                "percentage to multiply by, such as 120%."
            )
        if unit is None:
            return 0.0, None
        calendar = self.project.calendar or Calendar()
        return converted(amount, unit, self.project.time_unit, calendar), "delay"


def law_of(points: dict[str, float], shape: str, may_fall: bool) -> Law:
    """Of a saving, the optimistic size may be the greatest."""
    values = list(points.values())
    if may_fall and values == sorted(values, reverse=True):
        values.reverse()
    if tuple(points) not in (SIZES, SIZES[::2], ("likely",)):
        raise InputError("give the size as optimistic, likely and pessimistic, or as likely alone.")
    if values != sorted(values):
        raise InputError("the sizes are out of order: optimistic, likely, pessimistic.")
    if values[0] == values[-1]:
        return Fixed(values[0])
    if shape == "uniform" or (len(values) == 2 and not shape):
        return Uniform(values[0], values[-1])
    if len(values) == 2 or shape not in ("", "pert", "beta", "triangular"):
        raise InputError("a size is uniform, or else pert or triangular with three values.")
    return (Triangular if shape == "triangular" else Pert)(*values)
