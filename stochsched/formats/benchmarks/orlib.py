"""The OR-Library's job shops: a row a route, of pairs of a machine and a duration."""

import re
from itertools import dropwhile, islice

from stochsched.formats.benchmarks.number_rows import NumberRow, Rows
from stochsched.formats.benchmarks.shops import ShopRoutes, chosen_shop, shop_sizes
from stochsched.formats.options import ReadOptions
from stochsched.formats.text.source import Source
from stochsched.instances.project import Project

_TITLE = re.compile(r"[#\s]*+instance\s++(\S++)", re.I)
_BANNER = re.compile(r"\+{5}[#\s]++instance\s++\S++[#\s]++\+{5}", re.I)


def matches(source: Source) -> bool:
    if _BANNER.search(source.text[:50_000]):
        return True
    rows = list(islice(dropwhile(lambda row: not row.is_numeric, islice(Rows(source), 12)), 6))
    if len(rows) < 2 or len(rows[0].fields) != 2:
        return False
    machines, widths = float(rows[0].fields[1]), [float(len(row.fields)) for row in rows[1:]]
    # A Patterson file has the same header, but then a row with one number for each resource.
    return machines > 1 and widths[0] != machines and 2 * widths.count(2 * machines) >= len(widths)


def read(source: Source, options: ReadOptions) -> Project:
    rows = Rows(source, comments=True)
    shops: list[ShopRoutes] = []
    name = ""
    for row in rows:
        if title := _TITLE.fullmatch(row.text):
            name = title[1]
        elif row.is_numeric:
            if shops and len(row.fields) != 2:
                count = len(shops[-1].machines)
                raise row.error(f"the header announces {count} jobs, but there are more rows.")
            shops.append(_read_shop(rows, row, name))
            name = ""
    if name:
        rows.take(f"the header of instance {len(shops) + 1}")
    return chosen_shop(source, shops, options.project)


def _read_shop(rows: Rows, header: NumberRow, name: str) -> ShopRoutes:
    header.exactly(2, "of jobs and of machines")
    routes, machines = shop_sizes(header)
    shop = ShopRoutes(name, [], [])
    while len(shop.machines) < routes:
        row = rows.take(f"job {len(shop.machines) + 1} of {routes}")
        if not row.text.startswith("#"):
            fields = row.exactly(2 * machines, f"{machines} pairs of a machine and a duration")
            shop.machines.append(row._replace(text=" ".join(fields[::2])))
            shop.durations.append(row._replace(text=" ".join(fields[1::2])))
    return shop
