"""Random plans, scheduled and saved by MPXJ, and read here. Run it with the number of plans.

It is a program of its own, since Java cannot be taken out of a process again.
"""

import random
import sys
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import stochsched as ss
from stochsched.policies.recalculation import recalculation_of

WEEKS = [(5, ((8, 12), (13, 17))), (7, ((8, 12), (13, 17))), (6, ((7, 17),)), (4, ((6, 16),))]


def scheduled(seed, tool, path, taken=None):
    """Save a plan, and return the finish that MPXJ gives each task, by name.

    The tasks may have `taken` other hours than the seed's.
    """
    from java.time import DayOfWeek, LocalDate, LocalDateTime, LocalTime
    from org import mpxj
    from org.mpxj.cpm import MicrosoftScheduler, PrimaveraScheduler
    from org.mpxj.mspdi import MSPDIWriter
    from org.mpxj.primavera import PrimaveraPMFileWriter, PrimaveraXERFileWriter

    draw, plan, calendars, tasks = random.Random(seed), mpxj.ProjectFile(), [], []
    for days, shifts in WEEKS:
        calendars.append(calendar := plan.addCalendar())
        calendar.setName(f"{days} days")
        for day in map(DayOfWeek.of, range(1, 8)):
            calendar.setWorkingDay(day, day.getValue() <= days)
            hours = calendar.addCalendarHours(day)
            for ends in shifts if day.getValue() <= days else ():
                hours.add(mpxj.LocalTimeRange(*(LocalTime.of(hour, 0) for hour in ends)))
        for offset in draw.sample(range(2, 40), 3):
            calendar.addCalendarException(
                LocalDate.parse(str(date(2027, 3, 1) + timedelta(offset)))
            )
    plan.setDefaultCalendar(calendars[0])
    start, properties = (
        LocalDateTime.of(2027, 3, 1, draw.choice([8, 13]), 0),
        plan.getProjectProperties(),
    )
    for setter in (properties.setStartDate, properties.setStatusDate, properties.setPlannedStart):
        setter(start)
    for number in range(10):
        task, planned = plan.addTask(), draw.randint(1, 40)
        length = mpxj.Duration.getInstance(taken[number] if taken else planned, mpxj.TimeUnit.HOURS)
        task.setName(f"T{number}")
        task.setCalendar(draw.choice(calendars))
        task.setActivityType(mpxj.ActivityType.TASK_DEPENDENT)
        for setter in (task.setDuration, task.setRemainingDuration, task.setPlannedDuration):
            setter(length)
        task.setActualDuration(mpxj.Duration.getInstance(0, mpxj.TimeUnit.HOURS))
        for earlier in draw.sample(tasks, min(number, draw.randint(1, 2))):
            kind = draw.choice(["FINISH_START"] * 2 + ["START_START", "FINISH_FINISH"])
            if kind == "FINISH_FINISH" and earlier.getCalendar() != task.getCalendar():
                # MPXJ may end such a task before its link allows, if that falls in its break.
                kind = "FINISH_START"
            lag = mpxj.Duration.getInstance(
                draw.choice([0, 0, 5, 16, -3 * (kind == "FINISH_START" and bool(number > 5))]),
                mpxj.TimeUnit.HOURS,
            )
            link = mpxj.Relation.Builder().predecessorTask(earlier).lag(lag)
            task.addPredecessor(link.type(getattr(mpxj.RelationType, kind)))
        tasks.append(task)
    (MicrosoftScheduler if tool == "mspdi" else PrimaveraScheduler)().schedule(plan, start)
    writers = {"mspdi": MSPDIWriter, "xer": PrimaveraXERFileWriter, "p6": PrimaveraPMFileWriter}
    writers[tool]().write(plan, str(path))
    return {str(task.getName()): str(task.getEarlyFinish()) for task in tasks}


def differences(path, theirs, hours=None):
    """The tasks whose finishes lie some of their own working time apart.

    With other `hours` than the file's, its links are recalculated.
    """
    project = ss.read(path)
    timeline = replace(project, calendars=project.calendars or ss.Calendars()).timeline
    finishes = timeline.early_times(project.nominal)[1]
    if hours:
        own = zip(project.jobs, timeline.jobs, strict=True)
        lengths = [[hours[int(j.name[1:])] / h.unit if j.name in theirs else 0] for j, h in own]
        run = recalculation_of(project).runner(project)(np.array(lengths, dtype=float))
        finishes = map(timeline.real, run.completions[:, 0])
    for job, ours in zip(project.jobs, finishes, strict=True):
        if job.name in theirs:
            real = (datetime.fromisoformat(theirs[job.name]) - timeline.origin) / timedelta(hours=1)
            if abs(timeline.job_hours(job).between(real, ours)) > 1e-6:
                here = timeline.origin + timedelta(hours=ours)
                yield f"{job.name}: {theirs[job.name]}, here {here}"


def main(count):
    import jpype
    import mpxj  # noqa: F401 (It puts its classes on Java's path.)

    jpype.startJVM("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")
    failures = 0
    with TemporaryDirectory() as folder:
        for tool in ("mspdi", "xer", "p6"):
            for seed in range(count):
                path = Path(folder, f"plan.{tool}")
                found = list(differences(path, scheduled(seed, tool, path)))
                hours = random.Random(-seed - 1).choices(range(1, 60), k=10)
                found += differences(
                    path, scheduled(seed, tool, Path(folder, "other"), hours), hours
                )
                if found:
                    failures += 1
                    print(tool, seed, found[0])
    print(f"{failures} of {3 * count} plans differ.")
    return failures


if __name__ == "__main__":
    sys.exit(bool(main(int(sys.argv[1]))))
