"""What the two layouts of job-shop files share."""

from collections.abc import Sequence
from pathlib import PurePath
from typing import NamedTuple

from stochsched.errors import InputError, listed, quoted
from stochsched.formats.benchmarks.number_rows import NumberRow, sizes
from stochsched.formats.benchmarks.numbered import read_duration
from stochsched.formats.text.source import Source
from stochsched.instances.job_shop import Operation, job_shop
from stochsched.instances.project import Project
from stochsched.instances.project_checks import MAX_JOBS
from stochsched.phrases import phrase


class ShopRoutes(NamedTuple):
    """One instance of a file: for each route, a row of machines and a row of durations."""

    name: str
    machines: list[NumberRow]
    durations: list[NumberRow]


def shop_sizes(header: NumberRow) -> tuple[int, int]:
    """The number of routes and of machines."""
    routes, machines = sizes(header, header.fields, "machines")
    if not 0 < routes * machines <= MAX_JOBS:
        raise header.error(
            f"this shop has {routes * machines:,} operations; it must have 1 to {MAX_JOBS:,}."
        )
    return routes, machines


def chosen_shop(source: Source, shops: Sequence[ShopRoutes], wanted: str | None) -> Project:
    """The project of the instance with this name or number, or of the only one."""
    if not shops:
        raise InputError("there is no job shop in this file.")
    if len(shops) == 1 and wanted is None:
        return _project(shops[0], "")
    names = [shop.name or str(number) for number, shop in enumerate(shops, 1)]
    numbers = [str(number) for number in range(1, len(shops) + 1)]
    word = (wanted or "").strip().casefold()
    for keys in (names, numbers):
        found = [k for k, key in enumerate(keys) if key.casefold() == word]
        if len(found) == 1:
            name = f"{PurePath(source.name).stem}-{names[found[0]]}" if len(shops) > 1 else ""
            return _project(shops[found[0]], name)
    cause = (
        f"this file holds {len(shops)} instances"
        if wanted is None
        else f"{quoted(wanted)} does not name one instance of this file"
    )
    choice = f"1 to {len(shops)}" + ("" if names == numbers else f", or {listed(names)}")
    raise InputError(phrase("{}. Choose one with {project}: {}.", cause, choice))


def _project(shop: ShopRoutes, name: str) -> Project:
    count = len(shop.machines[0].fields)
    visits = [[row.whole(text, "a machine") for text in row.fields] for row in shop.machines]
    # Either layout is found with machines from 0 and from 1. One wrong number must not decide.
    first = int(sum(route.count(count) - route.count(0) for route in visits) > 0)
    last = first + count - 1
    routes = []
    for machines, row, times in zip(visits, shop.machines, shop.durations, strict=True):
        for machine in machines:
            if not first <= machine <= last:
                raise row.error(
                    f"there is no machine {machine}: they are numbered {first} to {last}."
                )
        routes.append(
            [
                Operation(
                    machine + 1 - first, read_duration(times, text, "a duration"), None, times.place
                )
                for machine, text in zip(machines, times.fields, strict=True)
            ]
        )
    return job_shop(routes, count, name)
