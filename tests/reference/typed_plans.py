"""Random task tables with all that a planner can type, as text."""

import random

CALENDARS = ["", "", "mon-sat", "tue-sat 06:00-14:00", "elapsed"]


def typed_table(seed, tasks=9):
    """A function from durations by id to the table, and the durations that it was planned with."""
    draw, rows, ids, planned = random.Random(seed), [], [], {}
    is_dated, level, parents = seed % 3 > 0, 1, []
    for number in range(tasks):
        id, links = f"T{number}", []
        is_summary = number < tasks - 1 and not (parents and parents[-1][1]) and draw.random() < 0.2
        for other in draw.sample(ids, min(len(ids), draw.randint(0, 2))):
            kind = draw.choice(["FS", "FS", "SS"] + ["FF", "SF"] * (not is_summary))
            lag = draw.choice(["", "", "+2d", "-1d", "-3d", "+1ed" if is_dated else "+1d"])
            if other in planned and draw.random() < 0.15:
                lag = draw.choice(["+50%", "-25%"])
            links.append(f"{other} {kind}{lag}")
        own = draw.choice(CALENDARS) if is_dated and not is_summary else ""
        crew = "" if is_summary else draw.choice(["", 1, 2])
        rows.append([id, level, ";".join(links), crew, own])
        if is_summary:
            level, parents = level + 1, [*parents, (id, True)]
            continue
        planned[id], parents = draw.choice([0, 1, 2, 3, 5, 8]), [(p, False) for p, _ in parents]
        ids.append(id)
        if parents and draw.random() < 0.5:
            level, ids = level - 1, [*ids, parents.pop()[0]]
    said = ["start=2027-03-01; holidays=2027-03-10"] + ["resource crew: mon-thu"] * (
        seed % 2
    ) * is_dated

    def text(durations):
        lines = ["id,outline level,predecessors,crew,calendar,duration,project calendar"]
        for row, statement in zip(rows, said + [""] * tasks, strict=False):
            lines.append(",".join(map(str, [*row, durations.get(row[0], ""), statement])))
        return "\n".join([*lines, "capacity,,,2,,,"]) + "\n"

    return text, planned
