"""Resources in tables: a column each, or lists such as `Crane[2]; Crew[50%]`."""

import re
from collections.abc import Iterable, Iterator

from stochsched.errors import InputError, quoted
from stochsched.formats.options import ReadOptions
from stochsched.formats.plans.plan import Plan
from stochsched.formats.tables.cells import Row, Sheet, is_nothing
from stochsched.formats.tables.columns import Column
from stochsched.formats.tables.headers import ESTIMATES, meaning_of, words_of
from stochsched.formats.tables.layout import HEADER_ROWS, Table
from stochsched.formats.text.record import located
from stochsched.instances.job import checked_units
from stochsched.instances.quantities import Numbers, is_quantity

_ITEM = re.compile(r"(?:\[[^\[\]]{0,60}\]|\([^()]{0,60}\)|[^,;|\n])+")
_UNITS = r"(?P<units>\d[\d.,]*\s?%?)"
_FORMS = [
    re.compile(pattern)
    for pattern in (
        rf"(?P<name>.+?)\s?[\[(]\s?{_UNITS}\s?(?:#(?P<capacity>\d+))?[\])]",
        rf"(?P<name>.+?)(?:\s?[:=*×]|\sx)\s?{_UNITS}",
        rf"{_UNITS}\s?(?:[*×]|x\s)\s?(?P<name>.+)",
    )
]
_CONSUMED = {"material", "cost", "consumable", "nonrenewable"}
_LONGEST_ITEM = 300


class ResourceSheet:
    """A list of resources with their capacities. Any other sheet gives no `rows`."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.rows: list[Row] = []
        for index, row in enumerate(sheet.rows[:HEADER_ROWS]):
            found = [(m, n) for n in range(len(row.cells)) if (m := meaning_of(row.cell(n)))]
            ranked = sorted(found, key=lambda item: (item[0].doubt, item[1]), reverse=True)
            self.columns = {meaning.field: n for meaning, n in ranked}
            if "resource" in sheet.name.lower():
                for spare in {"unit", "max"}.intersection(self.columns):
                    self.columns.setdefault("capacity", self.columns.pop(spare))
            elif not any(m.field in ("capacity", "resources") and not m.doubt for m, _ in found):
                continue
            names = [self.columns[f] for f in ("name", "resources", "id") if f in self.columns]
            if names and "capacity" in self.columns and not self.columns.keys() & set(ESTIMATES):
                self.columns["name"] = names[0]
                self.rows = sheet.rows[index + 1 :]
                return


def _is_limited(table: Table, column: Column) -> bool:
    """Whether a capacity stands under the column. A remark there, under remarks, is none."""
    if all(is_nothing(row.cell(column.position)) for row in table.capacity_rows):
        return False
    return any(is_quantity(row.cell(column.position)) for row in table.all_rows)


class DemandReader:
    """Enters the table's capacities in the plan, and reads each row's demands."""

    def __init__(
        self,
        plan: Plan,
        table: Table,
        numbers: Numbers,
        lists: Iterable[ResourceSheet],
        options: ReadOptions,
    ) -> None:
        self._plan, self._table, self._numbers = plan, table, numbers
        self._spellings: dict[str, str] = {}
        self._consumed: set[str] = set()
        for resources in lists:
            self._read_list(resources)
        declared = {*self._spellings, *(name.strip().casefold() for name in options.capacities)}
        self.columns: dict[str, Column] = {}
        for column in table.others:
            if column.header and (
                _is_limited(table, column) or column.header.casefold() in declared
            ):
                name = self._spellings.get(column.header.casefold(), column.header)
                name = column.header if name in self.columns else name
                if self.columns.setdefault(name, column) is not column:
                    raise InputError(f"two columns are headed {quoted(name)}. Rename one.")
                self._spellings[name.casefold()] = name
                plan.capacities.setdefault(name, None)
        for row in table.capacity_rows:
            with located(table.sheet.place_of(row)):
                plan.capacities.update(self._amounts(row))

    def _read_list(self, resources: ResourceSheet) -> None:
        for row in resources.rows:
            name, units = (row.cell(resources.columns[field]) for field in ("name", "capacity"))
            kind = row.cell(resources.columns["kind"]) if "kind" in resources.columns else ""
            if "".join(words_of(kind)) in _CONSUMED:
                self._consumed.add(name.casefold())
                self._plan.assumptions.add("Material and cost resources {} limit nothing.", name)
            elif name:
                with located(resources.sheet.place_of(row)):
                    capacity = None if is_nothing(units) else self._units(units.partition(" #")[0])
                self._plan.capacities[self._resource(name)] = capacity

    def demands(self, row: Row) -> dict[str, float]:
        """What the task in this row holds."""
        demands: dict[str, float] = {}
        for name, units in self._amounts(row):
            demands[name] = demands.get(name, 0) + units
        return demands

    def assign(self, demands: dict[str, float], name: str, units: str) -> None:
        """Add an assignment from another sheet, which says more than the task's own row."""
        if name.casefold() not in self._consumed:
            demands[self._resource(name)] = self._units(units)

    def _amounts(self, row: Row) -> Iterator[tuple[str, float]]:
        for name, column in self.columns.items():
            cell = row.cell(column.position)
            if cell.lower() in ("x", "✓", "yes"):
                yield name, 1
            elif not is_nothing(cell):
                try:
                    yield name, self._units(cell)
                except InputError as error:
                    raise InputError(f"under {quoted(name)}, " + error.cause) from None
        cell = self._table.cell(row, "resources")
        for item in [cell] if cell.casefold() in self._spellings else _ITEM.findall(cell):
            if not is_nothing(item.strip()):
                yield from self._listed(" ".join(item.split()))

    def _listed(self, item: str) -> Iterator[tuple[str, float]]:
        if len(item) > _LONGEST_ITEM or is_quantity(item):
            raise InputError(f"{quoted(item)} is no resource. Write resources as in Crane[2];Crew.")
        forms = [] if item.casefold() in self._spellings else _FORMS
        match = next(filter(None, (form.fullmatch(item) for form in forms)), None)
        name = match["name"].strip() if match else item
        if not match and re.search(r"\[[^\[\]]*\d[^\[\]]*\]$", item):
            self._plan.assumptions.add("Quantities of materials {} limit nothing.", item)
        elif name.casefold() not in self._consumed:
            name = self._resource(name)
            if match and match.groupdict().get("capacity") and self._plan.capacities[name] is None:
                self._plan.capacities[name] = self._units(match["capacity"])
            yield name, self._units(match["units"].strip()) if match else 1

    def _resource(self, name: str) -> str:
        name = self._spellings.setdefault(name.casefold(), name)
        self._plan.capacities.setdefault(name, None)
        return name

    def _units(self, cell: str) -> float:
        amount, unit = self._numbers.quantity(cell)
        if unit not in (None, "%"):
            raise InputError(f"{quoted(cell)} is a time, not a number of units.")
        return checked_units(amount / 100 if unit else amount, "the number of units")
