"""The amounts of time in a table, all brought to one unit."""

import re
from collections import Counter

from stochsched.errors import InputError, quoted
from stochsched.formats.plans.plan import Plan
from stochsched.formats.tables.cells import Row, is_nothing
from stochsched.formats.tables.headers import ESTIMATES, TIMES
from stochsched.formats.tables.layout import Table
from stochsched.formats.text.record import located
from stochsched.instances.calendars.working_days import DAY_NAMES, Calendar
from stochsched.instances.quantities import Numbers
from stochsched.instances.units import (
    TIME_UNITS,
    asked_unit,
    converted,
    unit_named,
)
from stochsched.phrases import phrase

# A cell of the column `project calendar` that is not the project's own calendar.
STATEMENT = re.compile(r"(main|start time|calendar|resource|capacity|lag)\b[^=]*:", re.IGNORECASE)
_PART = re.compile(r"\d[\d.,]*+\s?[^\W\d_]++")
_COMPOUND = re.compile(rf"{_PART.pattern}(?:\s{_PART.pattern})+")


def calendar_text(calendar: Calendar) -> str:
    """The one cell of the column `project calendar`."""
    settings = {
        "start": str(calendar.start or ""),
        "workdays": " ".join(DAY_NAMES[day][:3] for day in calendar.workdays),
        "hours": repr(calendar.hours_per_day).removesuffix(".0"),
        "holidays": " ".join(map(str, calendar.holidays)),
    }
    return "; ".join(f"{name}={value}" for name, value in settings.items() if value)


def _parse_calendar(text: str, numbers: Numbers) -> Calendar:
    settings = {"start": "", "workdays": "mon-fri", "hours": "8", "holidays": ""}
    for part in filter(str.strip, text.split(";")):
        name, _, value = part.partition("=")
        if name.strip().lower() not in settings:
            raise InputError(f"the calendar has {', '.join(settings)}, but no {quoted(name)}.")
        settings[name.strip().lower()] = value.strip()
    return Calendar(
        settings["start"] or None,  # type: ignore[arg-type]
        settings["workdays"],  # type: ignore[arg-type]
        settings["holidays"].replace(",", " ").split(),  # type: ignore[arg-type]
        numbers.number(settings["hours"]),
    )


class TimeReader:
    """Gives the plan its unit and calendar, and reads times in that unit.

    A number's unit is its own, or else its row's, its column's, the title's, or --time-unit.
    """

    def __init__(
        self, plan: Plan, tables: list[Table], numbers: Numbers, asked: str | None
    ) -> None:
        self._plan, self._numbers = plan, numbers
        main = tables[0]
        for row in main.all_rows if "calendar" in main.fields else ():
            if (text := main.cell(row, "calendar")) and not STATEMENT.match(text):
                with located(main.sheet.place_of(row)):
                    plan.calendar = _parse_calendar(text, numbers)
        self._calendar = plan.calendar or Calendar()
        named = [t.fields[f].unit for t in tables for f in ESTIMATES if f in t.fields]
        stated = Counter(filter(None, [*named, main.unit])).most_common(1)
        self._usual = stated[0][0] if stated else asked_unit(asked)
        plan.time_unit = asked_unit(asked) or (self._usual if self._usual in TIME_UNITS else "days")

    def times(self, table: Table, row: Row, unit: str | None = None) -> dict[str, float]:
        """The row's times by field. Bare numbers are in `unit`, if that is given."""
        cells = {name: table.cell(row, name) for name in TIMES if name in table.fields}
        cells = {name: cell for name, cell in cells.items() if not is_nothing(cell)}
        if "likely" in cells and "optimistic" in cells and not table.cell(row, "distribution"):
            # Whatever else the row has was computed from the three estimates, or is replaced.
            kept = ("optimistic", "likely", "pessimistic", "nominal")
            cells = {name: cells[name] for name in kept if name in cells}
        word = table.cell(row, "unit") if cells else ""
        if not is_nothing(word) and not (unit := unit_named(word)):
            raise InputError(f"{quoted(word)} is no unit of time. Write hours, days or weeks.")
        times = {}
        for name, cell in cells.items():
            column = table.fields[name]
            parts = _PART.findall(cell) if _COMPOUND.fullmatch(cell) else [cell]
            try:
                quantities = [self._numbers.quantity(part) for part in parts]
                if quantities[0][1] == "%":
                    raise InputError(f"{quoted(cell)} is a percentage, not a time.")
            except InputError as error:
                raise InputError(f"under {quoted(column.header or name)}, " + error.cause) from None
            times[name] = sum(self.length(n, own or unit or column.unit) for n, own in quantities)
            if name == "variance":
                times[name] = self.length(times[name], quantities[0][1] or unit or column.unit)
        return times

    def is_elapsed(self, table: Table, row: Row) -> bool:
        """Whether the row's estimates are in elapsed time, in a table that has a start date."""
        units = {
            unit_named(table.cell(row, name).lstrip("0123456789., ") or table.cell(row, "unit"))
            or table.fields[name].unit
            or ""
            for name in ESTIMATES
            if not is_nothing(table.cell(row, name))
        }
        return bool(self._calendar.start and units) and all(u.startswith("elapsed") for u in units)

    def length(self, amount: float, unit: str | None) -> float:
        """An amount in the plan's unit."""
        plan, calendar = self._plan, self._calendar
        unit = unit or self._usual
        if unit is None:
            if amount:
                plan.assumptions.add(
                    phrase("Times without a unit are in days; {time_unit} changes that.")
                )
            return amount
        if unit.startswith("elapsed") and self._calendar.start is None:
            plan.warnings.add(
                "Without a start in the column project calendar, elapsed times are turned into "
                "working time of as many weeks."
            )
        if unit != plan.time_unit:
            plan.assumptions.add(
                f"Times are converted to {plan.time_unit} at {calendar.hours_per_day:g} hours a "
                f"day, {len(calendar.workdays)} days a week and 4 weeks a month."
            )
        return converted(amount, unit, plan.time_unit, calendar)
