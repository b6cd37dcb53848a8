"""The resources and assignments of a Primavera file."""

from collections import Counter
from collections.abc import Mapping
from datetime import datetime

from stochsched.formats.plans.plan import Task
from stochsched.formats.plans.plan_clock import Clock
from stochsched.formats.text.record import Record, located
from stochsched.instances.calendars.working_hours import WorkingTime
from stochsched.instances.job import checked_units


class Resources:
    def __init__(self, tables: Record, clock: Clock) -> None:
        self.tables, self.clock, self.plan = tables, clock, clock.plan
        self.rows = {row["rsrc_id"]: row for row in tables.all("RSRC")}
        self.assignments: dict[str, list[Record]] = {}
        for row in tables.all("TASKRSRC"):
            self.assignments.setdefault(row["task_id"], []).append(row)

    def staff_of(self, activity: Record, left: float) -> list[tuple[str, float]]:
        """For each resource that works on it: its calendar, and the hours that it has left."""
        own = [
            (row, resource["clndr_id"])
            for row in self.assignments.get(activity["task_id"], ())
            if (resource := self.rows.get(row["rsrc_id"])) and resource["rsrc_type"] != "RT_Mat"
        ]
        differ, found = len({calendar for _, calendar in own}) > 1, []
        for row, calendar in own:
            work, rate = row.number("remain_qty"), row.number("remain_qty_per_hr")
            is_known = differ and min(work, rate) > 0
            found.append((calendar, min(left, work / rate) if is_known else left))
        return found

    def give_to(self, tasks: Mapping[str, Task], activities: Mapping[str, Record]) -> None:
        """Enter the capacities in the plan, and the demands in its tasks, which are by task_id."""
        limits: dict[str, list[Record]] = {}
        for row in self.tables.all("RSRCRATE"):
            limits.setdefault(row["rsrc_id"], []).append(row)
        own = [row for row in self.tables.all("TASKRSRC") if row["task_id"] in tasks]
        users: dict[str, list[Task]] = {}
        for row in own:
            users.setdefault(row["rsrc_id"], []).append(tasks[row["task_id"]])
        names = {
            id: self._add(self.rows[id], limits.get(id, []), using)
            for id, using in users.items()
            if id in self.rows
        }
        for row in own:
            task, name, warn = (
                tasks[row["task_id"]],
                names.get(row["rsrc_id"]),
                self.plan.warnings.add,
            )
            if name is None:
                warn("Assignments of roles or unknown resources {} are left out.", task.label)
            elif name and task.finished is None:
                with located(row.place):
                    units = _units(row, activities[row["task_id"]])
                task.demands[name] = task.demands.get(name, 0) + units
                if row.number("target_lag_drtn_hr_cnt") or row["curv_id"]:
                    sentence = (
                        "Delayed or uneven assignments {} are held throughout their activities."
                    )
                    warn(sentence, task.label)

    def _add(self, row: Record, limits: list[Record], users: list[Task]) -> str:
        """Enter the capacity, and return the name: empty for a material, which limits nothing."""
        plan = self.plan
        name = row["rsrc_name"] or row["rsrc_short_name"] or f"Resource {row['rsrc_id']}"
        if row["rsrc_type"] == "RT_Mat":
            plan.assumptions.add("Material resources {} limit nothing.", name)
            return ""
        if name in plan.capacities:
            name = f"{name} ({row['rsrc_id']})"
        with located(row.place):
            levels = {
                limit.moment("start_date") or datetime.min: checked_units(
                    limit.number("max_qty_per_hr"), "the limit"
                )
                for limit in self._of_the_main_shift(name, limits, users)
            }
        # P6 dates a resource's first limit 1 January by itself. Any other date is its arrival.
        first = min(levels, default=datetime.min)
        if first.timetuple().tm_yday > 1 and first < (plan.finish or datetime.max):
            levels[datetime.min] = 0
        self.clock.set_capacity(name, levels or {first: 0})
        # Where nobody has entered a limit, P6 exports zero or no row at all.
        plan.capacities[name] = plan.capacities[name] or None
        return name

    def _of_the_main_shift(
        self, name: str, limits: list[Record], users: list[Task]
    ) -> list[Record]:
        """Of limits by shift, those of the one in which the resource's tasks work the most."""
        ids = {limit["shift_period_id"] for limit in limits} - {""}
        if len(ids) < 2:
            return limits
        periods = self.tables.all("SHIFTPER")
        shifts = {one["shift_id"] for one in periods if one["shift_period_id"] in ids}
        own = [one for one in periods if one["shift_id"] in shifts]
        begins = sorted((one.number("shift_start_hr_num"), one["shift_period_id"]) for one in own)
        calendars, hours = Counter(t.calendar or self.clock.working for t in users), {}
        for (begin, id), (end, _) in zip(begins, begins[1:] + begins[:1], strict=True):
            shift = WorkingTime((((begin, end + 24 * (end <= begin)),),) * 7)
            hours[id] = sum(
                n * (WorkingTime(c.week) & shift).hours_per_week for c, n in calendars.items()
            )
        main = max(sorted(ids), key=lambda id: hours.get(id, 0))
        worked = [one for one in limits if not hours or hours.get(one["shift_period_id"])]
        if len({(one["start_date"], one["max_qty_per_hr"]) for one in worked}) > len(
            {one["start_date"] for one in worked}
        ):
            self.plan.warnings.add(
                "Resources whose limits differ by shift {} have their busiest shift's all day.",
                name,
            )
        return [limit for limit in limits if limit["shift_period_id"] in (main, "")]


def _units(assignment: Record, activity: Record) -> float:
    hours = activity.number("target_drtn_hr_cnt")
    units = assignment.number("target_qty", hours) / hours if hours else 0.0
    for name in ("target_qty_per_hr", "remain_qty_per_hr"):
        units = assignment.number(name, units)
    return checked_units(units, "the units per hour")
