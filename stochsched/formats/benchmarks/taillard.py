"""Taillard's job shops: a block of durations and a block of machines, with or without titles."""

import re

from stochsched.formats.benchmarks.number_rows import NumberRow, Rows, first_rows
from stochsched.formats.benchmarks.shops import ShopRoutes, chosen_shop, shop_sizes
from stochsched.formats.options import ReadOptions
from stochsched.formats.text.source import Source
from stochsched.instances.project import Project

_SIGN = re.compile(r"nb of jobs\W++nb of machines|\d\s*?\n[ \t]*+times[ \t:]*+\n\s*+\d", re.I)


def matches(source: Source) -> bool:
    if _SIGN.search(source.text[:1000]):
        return True
    rows = first_rows(source, 5)
    # In a Patterson file, a job's row is longer than the row of capacities.
    return (
        bool(rows)
        and len(rows[0].fields) in (2, 6)
        and all(len(row.fields) == float(rows[0].fields[1]) > 2 for row in rows[1:])
    )


def read(source: Source, options: ReadOptions) -> Project:
    rows = Rows(source)
    shops: list[ShopRoutes] = []
    for row in rows:
        header = row if row.is_numeric else rows.take("the numbers of jobs and machines")
        if not 2 <= len(header.fields) <= 6:
            raise header.error(
                "expected a header with the numbers of jobs and machines. "
                "Are there more rows than the header above announces?"
            )
        routes, machines = shop_sizes(header)
        durations = _read_block(rows, "Times", routes, machines)
        shops.append(ShopRoutes("", _read_block(rows, "Machines", routes, machines), durations))
    return chosen_shop(source, shops, options.project)


def _read_block(rows: Rows, title: str, routes: int, machines: int) -> list[NumberRow]:
    block = []
    for number in range(1, routes + 1):
        what = f"row {number} of {routes} under {title}"
        row = rows.take(what)
        if number == 1 and row.text.rstrip(": ").casefold() == title.casefold():
            row = rows.take(what)
        row.exactly(machines, what)
        block.append(row)
    return block
